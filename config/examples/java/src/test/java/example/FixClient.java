package example;

import static java.util.concurrent.TimeUnit.SECONDS;
import static org.junit.jupiter.api.Assertions.assertEquals;
import static org.junit.jupiter.api.Assertions.assertInstanceOf;
import static org.junit.jupiter.api.Assertions.assertTrue;

import java.util.List;
import java.util.concurrent.BlockingQueue;
import java.util.concurrent.CopyOnWriteArrayList;
import java.util.concurrent.CountDownLatch;
import java.util.concurrent.LinkedBlockingQueue;
import quickfix.ApplicationAdapter;
import quickfix.ConfigError;
import quickfix.DefaultMessageFactory;
import quickfix.Initiator;
import quickfix.MemoryStoreFactory;
import quickfix.Message;
import quickfix.SLF4JLogFactory;
import quickfix.Session;
import quickfix.SessionID;
import quickfix.SessionNotFound;
import quickfix.SessionSettings;
import quickfix.SocketInitiator;
import quickfix.fix44.Reject;

/** A FIX 4.4 session on the plain port, which validates all that it receives. */
final class FixClient extends ApplicationAdapter implements AutoCloseable {
    private final SessionID session = new SessionID("FIX.4.4", "CLIENT", "BZX");
    private final CountDownLatch loggedOn = new CountDownLatch(1);
    private final BlockingQueue<Message> inbox = new LinkedBlockingQueue<>();
    private final List<Message> rejects = new CopyOnWriteArrayList<>();
    private final Initiator initiator;

    FixClient() throws ConfigError {
        var settings = new SessionSettings();
        settings.setString(session, "ConnectionType", "initiator");
        settings.setString(session, "SocketConnectHost", Exchange.env("BZXSIM_FIX_PLAIN_HOST"));
        settings.setString(session, "SocketConnectPort", Exchange.env("BZXSIM_FIX_PLAIN_PORT"));
        settings.setLong(session, "HeartBtInt", 30);
        settings.setBool(session, "NonStopSession", true);
        settings.setBool(session, "UseDataDictionary", true);
        settings.setString(session, "DataDictionary", "FIX44.xml"); // found on the class path
        initiator = new SocketInitiator(
                this, new MemoryStoreFactory(), settings, new SLF4JLogFactory(settings), new DefaultMessageFactory());
    }

    void logOn() throws ConfigError, InterruptedException {
        initiator.start();
        assertTrue(loggedOn.await(10, SECONDS), "no Logon within 10 seconds");
    }

    void send(Message message) throws SessionNotFound {
        assertTrue(Session.sendToTarget(message, session), "the session is not logged on");
    }

    /** Waits for the next application message, which must be of this type. */
    <T extends Message> T next(Class<T> type) throws InterruptedException {
        Message message = inbox.poll(10, SECONDS);
        return assertInstanceOf(type, message, "the next message is " + message);
    }

    /** Logs out, and fails if either side has sent a session Reject. */
    @Override
    public void close() {
        initiator.stop();
        assertEquals(List.of(), rejects, "session Rejects");
    }

    @Override
    public void onLogon(SessionID id) {
        loggedOn.countDown();
    }

    @Override
    public void fromApp(Message message, SessionID id) {
        inbox.add(message);
    }

    @Override
    public void fromAdmin(Message message, SessionID id) {
        noteIfReject(message);
    }

    @Override
    public void toAdmin(Message message, SessionID id) {
        noteIfReject(message);
    }

    private void noteIfReject(Message message) {
        if (message instanceof Reject) {
            rejects.add(message);
            inbox.add(message); // so that a waiting test fails at once
        }
    }
}
