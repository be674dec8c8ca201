package example;

import static java.nio.charset.StandardCharsets.UTF_8;

import com.google.gson.Gson;
import com.google.gson.annotations.SerializedName;
import java.io.BufferedReader;
import java.io.IOException;
import java.io.InputStreamReader;
import java.math.BigDecimal;
import java.util.HashMap;
import java.util.Map;
import java.util.concurrent.CompletableFuture;

/** The driver of the example's client. `bzxsim hunt` runs it, and asks it for one thing on each line. */
public final class Driver {
    private record Request(
            @SerializedName("do") String kind, String host, int port, String sender, String target,
            String ref, String symbol, String side, int shares, BigDecimal price) {}

    private final Map<String, Oms.Order> orders = new HashMap<>(); // by the hunt's ref
    private Oms oms;

    public static void main(String[] args) throws IOException {
        var answers = System.out;
        System.setOut(System.err); // whatever else is printed would spoil the answers
        System.getProperties().putIfAbsent("org.slf4j.simpleLogger.defaultLogLevel", "warn");
        var requests = new BufferedReader(new InputStreamReader(System.in, UTF_8));
        var driver = new Driver();
        var json = new Gson();
        for (String line; (line = requests.readLine()) != null; ) {
            try {
                answers.println(json.toJson(driver.answer(json.fromJson(line, Request.class))));
            } catch (Exception error) {
                error.printStackTrace();
                answers.println(json.toJson(Map.of("error", error.toString())));
            }
        }
        System.exit(0); // the engine's threads would keep the process alive
    }

    private Map<String, ?> answer(Request request) throws Exception {
        switch (request.kind) {
            case "start" -> {
                if (oms != null) {
                    CompletableFuture.runAsync(oms::stop); // the next round need not wait for its threads to end
                }
                orders.clear();
                oms = new Oms(request.host, request.port, request.sender, request.target);
                oms.start();
            }
            case "order" -> {
                boolean buy = request.side.equals("buy");
                orders.put(request.ref, oms.newOrder(request.symbol, buy, request.shares, request.price));
            }
            case "cancel" -> oms.cancel(orders.get(request.ref));
            case "replace" -> oms.replace(orders.get(request.ref), request.shares, request.price);
            case "state" -> {
                return state();
            }
            default -> {
                return Map.of("declined", "the driver does not know " + request.kind);
            }
        }
        return Map.of();
    }

    private Map<String, ?> state() {
        synchronized (oms) {
            var beliefs = new HashMap<String, Object>();
            orders.forEach((ref, order) -> beliefs.put(ref, Map.of(
                    "shares", order.shares,
                    "price", order.price,
                    "filled", order.filled(),
                    "open", order.open,
                    "average_price", order.averagePrice(),
                    "pending", order.isPending())));
            return Map.of("orders", beliefs, "positions", oms.positions());
        }
    }
}
