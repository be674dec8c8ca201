package example

import (
	"os/exec"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/quickfixgo/enum"
	"github.com/quickfixgo/quickfix"
	"github.com/quickfixgo/quickfix/config"
	"github.com/quickfixgo/tag"
)

// client is a FIX 4.4 session on the plain port, which validates all that it receives.
// It fails the test if either side sends a session Reject.
type client struct {
	t        *testing.T
	session  quickfix.SessionID
	loggedOn chan struct{}
	inbox    chan *quickfix.Message
}

// fields is the body of a message, or a part of it.
type fields map[quickfix.Tag]string

// logOn starts a session that lasts until the test ends.
func logOn(t *testing.T) *client {
	t.Helper()
	session := quickfix.NewSessionSettings()
	session.Set(config.BeginString, quickfix.BeginStringFIX44)
	session.Set(config.SenderCompID, "CLIENT")
	session.Set(config.TargetCompID, "BZX")
	session.Set(config.SocketConnectHost, env(t, "BZXSIM_FIX_PLAIN_HOST"))
	session.Set(config.SocketConnectPort, env(t, "BZXSIM_FIX_PLAIN_PORT"))
	session.Set(config.HeartBtInt, "30")
	session.Set(config.DataDictionary, stockDictionary(t)) // without one, nothing is validated
	settings := quickfix.NewSettings()
	id, err := settings.AddSession(session)
	must(t, err)

	c := &client{t: t, session: id, loggedOn: make(chan struct{}, 1), inbox: make(chan *quickfix.Message, 100)}
	initiator, err := quickfix.NewInitiator(c, quickfix.NewMemoryStoreFactory(), settings, quickfix.NewNullLogFactory())
	must(t, err)
	must(t, initiator.Start())
	t.Cleanup(initiator.Stop)
	select {
	case <-c.loggedOn:
	case <-time.After(patience):
		t.Fatalf("no Logon within %v", patience)
	}
	return c
}

// stockDictionary finds the dictionary in QuickFIX/Go's own module.
func stockDictionary(t *testing.T) string {
	t.Helper()
	dir, err := exec.Command("go", "list", "-m", "-f", "{{.Dir}}", "github.com/quickfixgo/quickfix").Output()
	must(t, err)
	return filepath.Join(strings.TrimSpace(string(dir)), "spec", "FIX44.xml")
}

func (c *client) send(msgType enum.MsgType, body fields) {
	c.t.Helper()
	message := quickfix.NewMessage()
	message.Header.SetString(tag.MsgType, string(msgType))
	for number, value := range body {
		message.Body.SetString(number, value)
	}
	must(c.t, quickfix.SendToTarget(message, c.session))
}

// expect waits for the next application message, which must have this type and these fields.
func (c *client) expect(msgType enum.MsgType, want fields) {
	c.t.Helper()
	select {
	case message := <-c.inbox:
		if !message.IsMsgTypeOf(string(msgType)) {
			c.t.Fatalf("want 35=%s, got %s", msgType, readable(message))
		}
		for number, value := range want {
			if got, _ := message.Body.GetString(number); got != value {
				c.t.Fatalf("want %d=%s, got %s", number, value, readable(message))
			}
		}
	case <-time.After(patience):
		c.t.Fatalf("no message within %v", patience)
	}
}

func (c *client) failIfReject(sender string, message *quickfix.Message) {
	if message.IsMsgTypeOf(string(enum.MsgType_REJECT)) {
		c.t.Errorf("%s sent a session Reject: %s", sender, readable(message))
	}
}

func readable(message *quickfix.Message) string {
	return strings.ReplaceAll(message.String(), "\x01", "|")
}

// The rest implements quickfix.Application.

func (c *client) OnCreate(quickfix.SessionID)                       {}
func (c *client) OnLogon(quickfix.SessionID)                        { c.loggedOn <- struct{}{} }
func (c *client) OnLogout(quickfix.SessionID)                       {}
func (c *client) ToApp(*quickfix.Message, quickfix.SessionID) error { return nil }

func (c *client) ToAdmin(message *quickfix.Message, _ quickfix.SessionID) {
	c.failIfReject("the client", message)
}

func (c *client) FromAdmin(message *quickfix.Message, _ quickfix.SessionID) quickfix.MessageRejectError {
	c.failIfReject("the exchange", message)
	return nil
}

func (c *client) FromApp(message *quickfix.Message, _ quickfix.SessionID) quickfix.MessageRejectError {
	c.inbox <- message
	return nil
}
