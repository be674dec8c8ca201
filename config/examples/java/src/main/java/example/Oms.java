package example;

import java.math.BigDecimal;
import java.math.MathContext;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.HashSet;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Set;
import quickfix.*;
import quickfix.field.*;
import quickfix.fix44.NewOrderSingle;
import quickfix.fix44.OrderCancelReject;
import quickfix.fix44.OrderCancelReplaceRequest;
import quickfix.fix44.OrderCancelRequest;

/** A small order management system, with one FIX 4.4 session that validates all that it receives. */
final class Oms extends ApplicationAdapter {
    private record Fill(int shares, BigDecimal price) {}

    /** What the client believes about one order. Read it under the lock of its Oms. */
    static final class Order {
        final String symbol;
        final boolean buy;
        int shares;
        int open;
        BigDecimal price;

        private String id; // the ClOrdID that the exchange has last accepted
        private final Map<String, Message> unanswered = new LinkedHashMap<>(); // by ClOrdID, oldest first
        private final Map<String, Fill> fills = new HashMap<>(); // by ExecID
        private final Map<String, String> corrections = new HashMap<>(); // the fill's ExecID, by each correction's

        private Order(String symbol, boolean buy, int shares, BigDecimal price) {
            this.symbol = symbol;
            this.buy = buy;
            this.shares = this.open = shares;
            this.price = price;
        }

        boolean isPending() {
            return !unanswered.isEmpty();
        }

        int filled() {
            return fills.values().stream().mapToInt(Fill::shares).sum();
        }

        BigDecimal averagePrice() {
            return fills.values().stream()
                    .map(fill -> fill.price.multiply(BigDecimal.valueOf(fill.shares)))
                    .reduce(BigDecimal.ZERO, BigDecimal::add)
                    .divide(BigDecimal.valueOf(Math.max(filled(), 1)), MathContext.DECIMAL64);
        }

        /** What the next request must name. FIX chains requests hopefully, so an unanswered replace counts. */
        private String latestId() {
            return unanswered.keySet().stream()
                    .filter(each -> unanswered.get(each) instanceof OrderCancelReplaceRequest)
                    .reduce(id, (earlier, later) -> later);
        }

        private void book(Message report) throws FieldNotFound {
            String clOrdId = report.getString(ClOrdID.FIELD);
            String execId = report.getString(ExecID.FIELD);
            open = report.getDecimal(LeavesQty.FIELD).intValueExact();
            switch (report.getChar(ExecType.FIELD)) {
                case ExecType.NEW, ExecType.CANCELED, ExecType.REJECTED -> unanswered.remove(clOrdId);
                case ExecType.REPLACED -> {
                    unanswered.remove(clOrdId);
                    id = clOrdId;
                    restate(report);
                }
                case ExecType.RESTATED -> restate(report);
                case ExecType.TRADE -> fills.put(execId, fillOf(report));
                case ExecType.TRADE_CORRECT -> {
                    corrections.put(execId, amended(report));
                    fills.put(amended(report), fillOf(report));
                }
                case ExecType.TRADE_CANCEL -> fills.remove(amended(report));
                default -> {}
            }
        }

        private void restate(Message report) throws FieldNotFound {
            shares = report.getDecimal(OrderQty.FIELD).intValueExact();
            price = report.getDecimal(Price.FIELD);
        }

        /** The fill that ExecRefID names, by its own ExecID or by that of an earlier correction. */
        private String amended(Message report) throws FieldNotFound {
            String named = report.getString(ExecRefID.FIELD);
            return corrections.getOrDefault(named, named);
        }

        private static Fill fillOf(Message report) throws FieldNotFound {
            return new Fill(report.getDecimal(LastQty.FIELD).intValueExact(), report.getDecimal(LastPx.FIELD));
        }
    }

    /** An initiator that logs on as soon as it has connected. QuickFIX/J's own waits for a timer of one second. */
    private static final class PromptInitiator extends SocketInitiator implements SessionStateListener {
        PromptInitiator(Application application, SessionSettings settings) throws ConfigError {
            super(application, new MemoryStoreFactory(), settings, new SLF4JLogFactory(settings),
                    new quickfix.fix44.MessageFactory());
        }

        @Override
        public void onConnect(SessionID id) {
            // The timer's own thread does it, or each of the two could send a Logon.
            getScheduledExecutorService().submit(() -> {
                Session.lookupSession(id).next();
                return null;
            });
        }
    }

    private final List<Order> orders = new ArrayList<>();
    private final Map<String, Order> byId = new HashMap<>(); // by every ClOrdID that an order has used
    private final Set<String> seen = new HashSet<>(); // the ExecIDs of all reports
    private final SessionID session;
    private final PromptInitiator initiator;

    Oms(String host, int port, String sender, String target) throws ConfigError {
        session = new SessionID("FIX.4.4", sender, target);
        var settings = new SessionSettings();
        settings.setString(session, "ConnectionType", "initiator");
        settings.setString(session, "SocketConnectHost", host);
        settings.setLong(session, "SocketConnectPort", port);
        settings.setLong(session, "HeartBtInt", 30);
        settings.setLong(session, "ReconnectInterval", 0); // it still looks only once a second
        settings.setBool(session, "NonStopSession", true);
        settings.setBool(session, "UseDataDictionary", true);
        settings.setString(session, "DataDictionary", "FIX44.xml"); // found on the class path
        initiator = new PromptInitiator(this, settings);
    }

    void start() throws ConfigError {
        initiator.start();
    }

    void stop() {
        initiator.stop(true);
    }

    @Override
    public void onCreate(SessionID id) {
        Session.lookupSession(id).addStateListener(initiator);
    }

    synchronized Map<String, Integer> positions() {
        var positions = new HashMap<String, Integer>();
        for (Order order : orders) {
            positions.merge(order.symbol, order.buy ? order.filled() : -order.filled(), Integer::sum);
        }
        return positions;
    }

    // Requests

    Order newOrder(String symbol, boolean buy, int shares, BigDecimal price) throws SessionNotFound {
        var order = new Order(symbol, buy, shares, price);
        send(order, withLimit(new NewOrderSingle(), shares, price));
        return order;
    }

    void cancel(Order order) throws SessionNotFound {
        send(order, new OrderCancelRequest());
    }

    void replace(Order order, int shares, BigDecimal price) throws SessionNotFound {
        send(order, withLimit(new OrderCancelReplaceRequest(), shares, price));
    }

    private static Message withLimit(Message request, int shares, BigDecimal price) {
        request.setInt(OrderQty.FIELD, shares);
        request.setChar(OrdType.FIELD, OrdType.LIMIT);
        request.setDecimal(Price.FIELD, price);
        return request;
    }

    private void send(Order order, Message request) throws SessionNotFound {
        synchronized (this) {
            String id = "C" + (byId.size() + 1);
            request.setField(new ClOrdID(id));
            if (request instanceof NewOrderSingle) {
                order.id = id;
                orders.add(order);
            } else {
                request.setField(new OrigClOrdID(order.latestId()));
            }
            if (request instanceof OrderCancelRequest) {
                request.setInt(OrderQty.FIELD, order.shares);
            }
            byId.put(id, order);
            order.unanswered.put(id, request);
        }
        request.setField(new Symbol(order.symbol));
        request.setField(new Side(order.buy ? Side.BUY : Side.SELL));
        request.setField(new TransactTime());
        Session.sendToTarget(request, session);
    }

    // Reports

    @Override
    public synchronized void fromApp(Message message, SessionID id) throws FieldNotFound {
        String clOrdId = message.getOptionalString(ClOrdID.FIELD).orElse("");
        Order order = byId.get(clOrdId);
        if (order == null) {
            return;
        }
        if (message instanceof OrderCancelReject) {
            order.unanswered.remove(clOrdId);
        } else if (seen.add(message.getString(ExecID.FIELD))) { // a report can come again under a new sequence number
            order.book(message);
        }
    }
}
