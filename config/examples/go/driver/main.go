// The driver of the example's client. Run it with: bzxsim hunt -- go run ./driver
package main

import (
	"encoding/json"
	"io"
	"log"
	"os"

	"github.com/shopspring/decimal"
)

type object = map[string]any

type request struct {
	Do, Host, Sender, Target, Ref, Symbol, Side string
	Port, Shares                                int
	Price                                       decimal.Decimal
}

type driver struct {
	oms    *OMS
	orders map[string]*Order // by the hunt's ref
}

func main() {
	var d driver
	requests, answers := json.NewDecoder(os.Stdin), json.NewEncoder(os.Stdout)
	for {
		var r request
		if err := requests.Decode(&r); err == io.EOF {
			return
		} else if err != nil {
			log.Fatal(err)
		}
		answer, err := d.answer(r)
		if err != nil {
			answer = object{"error": err.Error()}
		}
		if err := answers.Encode(answer); err != nil {
			log.Fatal(err)
		}
	}
}

func (d *driver) answer(r request) (answer object, err error) {
	switch r.Do {
	case "start":
		if d.oms != nil {
			go d.oms.Stop() // the next round need not wait for a logout
		}
		d.orders = map[string]*Order{}
		d.oms, err = Start(r.Host, r.Port, r.Sender, r.Target)
	case "order":
		d.orders[r.Ref], err = d.oms.NewOrder(r.Symbol, r.Side == "buy", r.Shares, r.Price)
	case "cancel":
		err = d.oms.Cancel(d.orders[r.Ref])
	case "replace":
		err = d.oms.Replace(d.orders[r.Ref], r.Shares, r.Price)
	case "state":
		return d.state(), nil
	default:
		return object{"declined": "the driver does not know " + r.Do}, nil
	}
	return object{}, err
}

func (d *driver) state() object {
	d.oms.Lock()
	defer d.oms.Unlock()
	orders := object{}
	for ref, order := range d.orders {
		orders[ref] = object{
			"shares":        order.Shares,
			"price":         order.Price,
			"filled":        order.Filled(),
			"open":          order.Open,
			"average_price": order.AveragePrice(),
			"pending":       order.Pending(),
		}
	}
	return object{"orders": orders, "positions": d.oms.Positions()}
}
