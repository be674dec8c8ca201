import 'reflect-metadata' // jspurefix needs this to be loaded first
import assert from 'node:assert/strict'
import { EventEmitter, on, once } from 'node:events'
import { AsciiSession, EmptyLogFactory, MsgType, SessionLauncher } from 'jspurefix'
import { env } from './exchange.js'

/** Passes jspurefix's callbacks on as events. */
class Session extends AsciiSession {
  checkMsgIntegrity = true // by default, only an acceptor validates

  constructor (config, events) {
    super(config)
    this.events = events
  }

  onLogon () { return true }
  onReady () { this.events.emit('ready', this) }
  onStopped () {}
  onApplicationMsg (msgType, view) { this.events.emit('message', msgType, view.toObject()) }
  onDecoded (msgType, text) { this.#failIfReject('the exchange', msgType, text) }
  onEncoded (msgType, text) { this.#failIfReject('the client', msgType, text) }

  #failIfReject (sender, msgType, text) {
    if (msgType === MsgType.Reject) this.events.emit('error', new Error(`${sender} sent a session Reject: ${text}`))
  }
}

/** A FIX 4.4 session on the plain port, which validates all that it receives. */
export class FixClient extends SessionLauncher {
  #events = new EventEmitter()
  #inbox = on(this.#events, 'message')
  #errors = []
  #session
  #running

  constructor () {
    super({
      application: {
        type: 'initiator',
        name: 'client',
        protocol: 'ascii',
        dictionary: 'qf44', // the FIX44.xml in jspurefix's own package
        tcp: { host: env('BZXSIM_FIX_PLAIN_HOST'), port: Number(env('BZXSIM_FIX_PLAIN_PORT')) }
      },
      BeginString: 'FIX.4.4',
      SenderCompId: 'CLIENT',
      TargetCompID: 'BZX',
      HeartBtInt: 30
    }, null, new EmptyLogFactory())
    this.#events.on('error', error => this.#errors.push(error))
  }

  makeFactory () {
    return { makeSession: config => new Session(config, this.#events) }
  }

  async logOn () {
    this.#running = this.run().catch(error => this.#events.emit('error', error))
    const [session] = await once(this.#events, 'ready')
    this.#session = session
  }

  send (msgType, body) {
    this.#session.send(msgType, body)
  }

  /** Waits for the next application message, which must have this type and these fields. */
  async expect (msgType, fields) {
    const { value: [type, message] } = await this.#inbox.next()
    const got = Object.fromEntries(Object.keys(fields).map(name => [name, message[name]]))
    assert.deepEqual([type, got], [msgType, fields])
  }

  /** Logs out, and fails if either side has sent a session Reject. */
  async logOut () {
    if (this.#session) this.#session.done()
    else this.stop()
    await this.#running
    assert.ifError(this.#errors[0])
  }
}
