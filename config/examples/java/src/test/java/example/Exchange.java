package example;

import static org.junit.jupiter.api.Assertions.assertEquals;

import java.io.IOException;
import java.net.URI;
import java.net.http.HttpClient;
import java.net.http.HttpRequest;
import java.net.http.HttpRequest.BodyPublishers;
import java.net.http.HttpResponse.BodyHandlers;
import java.time.Duration;
import java.util.Objects;

/** The exchange that {@code bzxsim exec} started. */
final class Exchange {
    private static final HttpClient HTTP = HttpClient.newBuilder().version(HttpClient.Version.HTTP_1_1).build();

    private Exchange() {}

    static String env(String name) {
        return Objects.requireNonNull(System.getenv(name), name + " is not set; run: bzxsim exec -- mvn test");
    }

    static void post(String path, String json) throws IOException, InterruptedException {
        call("POST", path, json);
    }

    static void delete(String path) throws IOException, InterruptedException {
        call("DELETE", path, "");
    }

    /** Calls the HTTP API, which answers once the action has taken effect. */
    private static void call(String method, String path, String json) throws IOException, InterruptedException {
        var request = HttpRequest.newBuilder(URI.create("http://" + env("BZXSIM_API") + "/api/" + path))
                .timeout(Duration.ofSeconds(10))
                .method(method, BodyPublishers.ofString(json))
                .build();
        var response = HTTP.send(request, BodyHandlers.ofString());
        assertEquals(200, response.statusCode(), path + ": " + response.body());
    }
}
