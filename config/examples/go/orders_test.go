// Run with: bzxsim exec -- go test
package example

import (
	"testing"
	"time"

	"github.com/quickfixgo/enum"
	"github.com/quickfixgo/tag"
)

func TestAnOrderTradesAtTheRestingPrice(t *testing.T) {
	c := logOnToACleanExchange(t)
	api(t, "POST", "orders", `{"symbol": "ACME", "side": "sell", "shares": 100, "price": "42.05"}`)

	c.send(enum.MsgType_ORDER_SINGLE, buy("order-1", "300", "42.10"))
	c.expect(enum.MsgType_EXECUTION_REPORT, fields{tag.ExecType: string(enum.ExecType_NEW)})
	c.expect(enum.MsgType_EXECUTION_REPORT, fields{
		tag.ExecType:  string(enum.ExecType_TRADE),
		tag.LastQty:   "100",
		tag.LastPx:    "42.05",
		tag.LeavesQty: "200",
	})
}

func TestACancelLosesToAFill(t *testing.T) {
	c := logOnToACleanExchange(t)
	c.send(enum.MsgType_ORDER_SINGLE, buy("order-1", "300", "42.10"))
	c.expect(enum.MsgType_EXECUTION_REPORT, fields{tag.ExecType: string(enum.ExecType_NEW)})

	api(t, "POST", "holds", `{"kinds": ["cancel"], "pending": true}`)
	c.send(enum.MsgType_ORDER_CANCEL_REQUEST, cancel("cancel-1", "order-1", "300"))
	// This report shows that the exchange now holds the cancel.
	c.expect(enum.MsgType_EXECUTION_REPORT, fields{tag.ExecType: string(enum.ExecType_PENDING_CANCEL)})

	api(t, "POST", "orders/order-1/fill", "{}")
	c.expect(enum.MsgType_EXECUTION_REPORT, fields{tag.ExecType: string(enum.ExecType_TRADE), tag.CumQty: "300"})

	api(t, "DELETE", "holds", "") // ends the rule, and releases the cancel
	c.expect(enum.MsgType_ORDER_CANCEL_REJECT, fields{
		tag.CxlRejReason: string(enum.CxlRejReason_TOO_LATE_TO_CANCEL),
		tag.OrdStatus:    string(enum.OrdStatus_FILLED),
	})
}

func logOnToACleanExchange(t *testing.T) *client {
	t.Helper()
	api(t, "POST", "reset", `{"start": "10:00"}`)
	// The simulated traders leave a new symbol alone.
	api(t, "POST", "symbols", `{"symbol": "ACME", "previous_close": "42.00"}`)
	return logOn(t)
}

func buy(id, shares, price string) fields {
	return fields{
		tag.ClOrdID:      id,
		tag.Symbol:       "ACME",
		tag.Side:         string(enum.Side_BUY),
		tag.OrderQty:     shares,
		tag.OrdType:      string(enum.OrdType_LIMIT),
		tag.Price:        price,
		tag.TransactTime: now(),
	}
}

func cancel(id, orderID, shares string) fields {
	return fields{
		tag.ClOrdID:      id,
		tag.OrigClOrdID:  orderID,
		tag.Symbol:       "ACME",
		tag.Side:         string(enum.Side_BUY),
		tag.OrderQty:     shares,
		tag.TransactTime: now(),
	}
}

func now() string {
	return time.Now().UTC().Format("20060102-15:04:05.000")
}
