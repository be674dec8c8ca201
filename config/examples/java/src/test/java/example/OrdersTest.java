package example;

import static org.junit.jupiter.api.Assertions.assertEquals;

import org.junit.jupiter.api.AutoClose;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import quickfix.field.ClOrdID;
import quickfix.field.CxlRejReason;
import quickfix.field.ExecType;
import quickfix.field.OrdStatus;
import quickfix.field.OrdType;
import quickfix.field.OrderQty;
import quickfix.field.OrigClOrdID;
import quickfix.field.Price;
import quickfix.field.Side;
import quickfix.field.Symbol;
import quickfix.field.TransactTime;
import quickfix.fix44.ExecutionReport;
import quickfix.fix44.NewOrderSingle;
import quickfix.fix44.OrderCancelReject;
import quickfix.fix44.OrderCancelRequest;

/** Run with: bzxsim exec -- mvn test */
class OrdersTest {
    @AutoClose
    private FixClient client;

    @BeforeEach
    void logOnToACleanExchange() throws Exception {
        Exchange.post("reset", """
                {"start": "10:00"}""");
        // The simulated traders leave a new symbol alone.
        Exchange.post("symbols", """
                {"symbol": "ACME", "previous_close": "42.00"}""");
        client = new FixClient();
        client.logOn();
    }

    @Test
    void anOrderTradesAtTheRestingPrice() throws Exception {
        Exchange.post("orders", """
                {"symbol": "ACME", "side": "sell", "shares": 100, "price": "42.05"}""");

        client.send(buy("order-1", 300, 42.10));
        nextReport(ExecType.NEW);

        var fill = nextReport(ExecType.TRADE);
        assertEquals(100, fill.getLastQty().getValue());
        assertEquals(42.05, fill.getLastPx().getValue());
        assertEquals(200, fill.getLeavesQty().getValue());
    }

    @Test
    void aCancelLosesToAFill() throws Exception {
        client.send(buy("order-1", 300, 42.10));
        nextReport(ExecType.NEW);

        Exchange.post("holds", """
                {"kinds": ["cancel"], "pending": true}""");
        client.send(cancel("cancel-1", "order-1", 300));
        nextReport(ExecType.PENDING_CANCEL); // the exchange now holds the cancel

        Exchange.post("orders/order-1/fill", "{}");
        assertEquals(300, nextReport(ExecType.TRADE).getCumQty().getValue());

        Exchange.delete("holds"); // ends the rule, and releases the cancel
        var refusal = client.next(OrderCancelReject.class);
        assertEquals(CxlRejReason.TOO_LATE_TO_CANCEL, refusal.getCxlRejReason().getValue());
        assertEquals(OrdStatus.FILLED, refusal.getOrdStatus().getValue());
    }

    private ExecutionReport nextReport(char execType) throws Exception {
        var report = client.next(ExecutionReport.class);
        assertEquals(execType, report.getExecType().getValue(), report::toString);
        return report;
    }

    private static NewOrderSingle buy(String id, int shares, double price) {
        var order = new NewOrderSingle(
                new ClOrdID(id), new Side(Side.BUY), new TransactTime(), new OrdType(OrdType.LIMIT));
        order.set(new Symbol("ACME"));
        order.set(new OrderQty(shares));
        order.set(new Price(price));
        return order;
    }

    private static OrderCancelRequest cancel(String id, String orderId, int shares) {
        var cancel = new OrderCancelRequest(
                new OrigClOrdID(orderId), new ClOrdID(id), new Side(Side.BUY), new TransactTime());
        cancel.set(new Symbol("ACME"));
        cancel.set(new OrderQty(shares));
        return cancel;
    }
}
