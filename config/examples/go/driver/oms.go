package main

import (
	"fmt"
	"maps"
	"os/exec"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"sync"
	"time"

	"github.com/quickfixgo/enum"
	"github.com/quickfixgo/quickfix"
	"github.com/quickfixgo/quickfix/config"
	"github.com/quickfixgo/tag"
	"github.com/shopspring/decimal"
)

// Order is what the client believes about one order. Read it under the lock of its OMS.
type Order struct {
	Symbol       string
	Buy          bool
	Shares, Open int
	Price        decimal.Decimal

	id         string           // the ClOrdID that the exchange has last accepted
	unanswered []sent           // oldest first
	fills      []*fill          // a broken one has no shares
	fillsByID  map[string]*fill // by its ExecID, and by that of each correction
}

type sent struct {
	id      string
	msgType enum.MsgType
}

type fill struct {
	shares int
	price  decimal.Decimal
}

func (o *Order) Pending() bool { return len(o.unanswered) > 0 }

func (o *Order) Filled() (shares int) {
	for _, f := range o.fills {
		shares += f.shares
	}
	return shares
}

func (o *Order) AveragePrice() decimal.Decimal {
	var cost decimal.Decimal
	for _, f := range o.fills {
		cost = cost.Add(f.price.Mul(decimal.NewFromInt(int64(f.shares))))
	}
	return cost.Div(decimal.NewFromInt(int64(max(o.Filled(), 1))))
}

// latestID is what the next request must name. FIX chains requests hopefully, so an unanswered replace counts.
func (o *Order) latestID() string {
	for _, s := range slices.Backward(o.unanswered) {
		if s.msgType == enum.MsgType_ORDER_CANCEL_REPLACE_REQUEST {
			return s.id
		}
	}
	return o.id
}

func (o *Order) answered(id string) {
	o.unanswered = slices.DeleteFunc(o.unanswered, func(s sent) bool { return s.id == id })
}

// OMS is a small order management system, with one FIX 4.4 session that validates all that it receives.
type OMS struct {
	sync.Mutex
	orders    []*Order
	byID      map[string]*Order // by every ClOrdID that an order has used
	seen      map[string]bool   // the ExecIDs of all reports
	session   quickfix.SessionID
	initiator *quickfix.Initiator
}

// stockDictionary finds the dictionary in QuickFIX/Go's own module.
var stockDictionary = sync.OnceValues(func() (string, error) {
	dir, err := exec.Command("go", "list", "-m", "-f", "{{.Dir}}", "github.com/quickfixgo/quickfix").Output()
	return filepath.Join(strings.TrimSpace(string(dir)), "spec", "FIX44.xml"), err
})

// Start begins to log on. QuickFIX/Go sends the first Logon at the next whole second.
func Start(host string, port int, sender, target string) (*OMS, error) {
	dictionary, err := stockDictionary()
	if err != nil {
		return nil, fmt.Errorf("the dictionary is found with go list, which must run in the example's folder: %w", err)
	}
	session := quickfix.NewSessionSettings()
	session.Set(config.BeginString, quickfix.BeginStringFIX44)
	session.Set(config.SenderCompID, sender)
	session.Set(config.TargetCompID, target)
	session.Set(config.SocketConnectHost, host)
	session.Set(config.SocketConnectPort, strconv.Itoa(port))
	session.Set(config.HeartBtInt, "30")
	session.Set(config.ReconnectInterval, "10ms")
	session.Set(config.DataDictionary, dictionary) // without one, nothing is validated
	settings := quickfix.NewSettings()
	m := &OMS{byID: map[string]*Order{}, seen: map[string]bool{}}
	if m.session, err = settings.AddSession(session); err != nil {
		return nil, err
	}
	m.initiator, err = quickfix.NewInitiator(m, quickfix.NewMemoryStoreFactory(), settings, quickfix.NewNullLogFactory())
	if err != nil {
		return nil, err
	}
	return m, m.initiator.Start()
}

func (m *OMS) Stop() { m.initiator.Stop() }

// Positions gives the shares held in each symbol. The caller holds the lock.
func (m *OMS) Positions() map[string]int {
	positions := map[string]int{}
	for _, order := range m.orders {
		if order.Buy {
			positions[order.Symbol] += order.Filled()
		} else {
			positions[order.Symbol] -= order.Filled()
		}
	}
	return positions
}

// Requests

type fields map[quickfix.Tag]string

func (m *OMS) NewOrder(symbol string, buy bool, shares int, price decimal.Decimal) (*Order, error) {
	order := &Order{Symbol: symbol, Buy: buy, Shares: shares, Open: shares, Price: price, fillsByID: map[string]*fill{}}
	return order, m.send(enum.MsgType_ORDER_SINGLE, order, limit(shares, price))
}

func (m *OMS) Cancel(order *Order) error {
	return m.send(enum.MsgType_ORDER_CANCEL_REQUEST, order, nil)
}

func (m *OMS) Replace(order *Order, shares int, price decimal.Decimal) error {
	return m.send(enum.MsgType_ORDER_CANCEL_REPLACE_REQUEST, order, limit(shares, price))
}

func limit(shares int, price decimal.Decimal) fields {
	return fields{tag.OrderQty: strconv.Itoa(shares), tag.OrdType: string(enum.OrdType_LIMIT), tag.Price: price.String()}
}

func (m *OMS) send(msgType enum.MsgType, order *Order, terms fields) error {
	body := m.register(msgType, order)
	maps.Copy(body, terms)
	message := quickfix.NewMessage()
	message.Header.SetString(tag.MsgType, string(msgType))
	message.Body.SetField(tag.TransactTime, quickfix.FIXUTCTimestamp{Time: time.Now()})
	for number, value := range body {
		message.Body.SetString(number, value)
	}
	return quickfix.SendToTarget(message, m.session)
}

// register notes a request as unanswered, and returns the fields that name it and its order.
func (m *OMS) register(msgType enum.MsgType, order *Order) fields {
	m.Lock()
	defer m.Unlock()
	id, side := fmt.Sprint("C", len(m.byID)+1), enum.Side_SELL
	if order.Buy {
		side = enum.Side_BUY
	}
	body := fields{tag.ClOrdID: id, tag.Symbol: order.Symbol, tag.Side: string(side)}
	if msgType == enum.MsgType_ORDER_SINGLE {
		order.id, m.orders = id, append(m.orders, order)
	} else {
		body[tag.OrigClOrdID], body[tag.OrderQty] = order.latestID(), strconv.Itoa(order.Shares)
	}
	m.byID[id], order.unanswered = order, append(order.unanswered, sent{id, msgType})
	return body
}

// Reports

// report reads a message whose fields the dictionary has checked.
type report struct{ *quickfix.Message }

func (r report) text(number quickfix.Tag) string {
	value, _ := r.Body.GetString(number)
	return value
}

func (r report) price(number quickfix.Tag) decimal.Decimal {
	return decimal.RequireFromString(r.text(number))
}

func (r report) shares(number quickfix.Tag) int { return int(r.price(number).IntPart()) }

func (m *OMS) FromApp(message *quickfix.Message, _ quickfix.SessionID) quickfix.MessageRejectError {
	m.Lock()
	defer m.Unlock()
	r := report{message}
	switch order := m.byID[r.text(tag.ClOrdID)]; {
	case order == nil:
	case r.IsMsgTypeOf(string(enum.MsgType_ORDER_CANCEL_REJECT)):
		order.answered(r.text(tag.ClOrdID))
	case !m.seen[r.text(tag.ExecID)]: // a report can come again under a new sequence number
		m.seen[r.text(tag.ExecID)] = true
		order.book(r)
	}
	return nil
}

func (o *Order) book(r report) {
	id, execID := r.text(tag.ClOrdID), r.text(tag.ExecID)
	o.Open = r.shares(tag.LeavesQty)
	switch enum.ExecType(r.text(tag.ExecType)) {
	case enum.ExecType_NEW, enum.ExecType_CANCELED, enum.ExecType_REJECTED:
		o.answered(id)
	case enum.ExecType_REPLACED:
		o.answered(id)
		o.id, o.Shares, o.Price = id, r.shares(tag.OrderQty), r.price(tag.Price)
	case enum.ExecType_RESTATED:
		o.Shares, o.Price = r.shares(tag.OrderQty), r.price(tag.Price)
	case enum.ExecType_TRADE:
		f := &fill{r.shares(tag.LastQty), r.price(tag.LastPx)}
		o.fills, o.fillsByID[execID] = append(o.fills, f), f
	case enum.ExecType_TRADE_CORRECT:
		f := o.fillsByID[r.text(tag.ExecRefID)]
		f.shares, f.price, o.fillsByID[execID] = r.shares(tag.LastQty), r.price(tag.LastPx), f
	case enum.ExecType_TRADE_CANCEL:
		o.fillsByID[r.text(tag.ExecRefID)].shares = 0
	}
}

// The rest of quickfix.Application has nothing to do.

func (m *OMS) OnCreate(quickfix.SessionID)                       {}
func (m *OMS) OnLogon(quickfix.SessionID)                        {}
func (m *OMS) OnLogout(quickfix.SessionID)                       {}
func (m *OMS) ToAdmin(*quickfix.Message, quickfix.SessionID)     {}
func (m *OMS) ToApp(*quickfix.Message, quickfix.SessionID) error { return nil }

func (m *OMS) FromAdmin(*quickfix.Message, quickfix.SessionID) quickfix.MessageRejectError {
	return nil
}
