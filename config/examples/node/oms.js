import 'reflect-metadata' // jspurefix needs this to be loaded first
import {
  AsciiSession, DefaultFixClock, DefinitionFactory, DITokens, EmptyLogFactory, JsFixConfig, MsgTag, MsgType,
  SessionContainer, SessionSequenceCoordinator
} from 'jspurefix'
import { ExecType, OrdType, Side } from 'jspurefix/dist/types/FIX4.4/quickfix/index.js'

// The FIX44.xml in jspurefix's own package. A SessionLauncher would parse it again for every session.
const definitions = await new DefinitionFactory().getDefinitions('qf44')
const engine = new SessionContainer()
engine.registerGlobal(new EmptyLogFactory())

/** A FIX 4.4 session, which validates all that it receives. `deliver` gets each application message once, in order. */
class Session extends AsciiSession {
  checkMsgIntegrity = true // by default, only an acceptor validates
  #deliver
  #nextNumber = 1
  #inOrder = false

  constructor (config, deliver) {
    super(config)
    this.#deliver = deliver
    // By default, jspurefix sends at most five Resend Requests in ten seconds, and silently skips a sixth gap.
    const resends = { maxRequestsPerWindow: Infinity }
    this.coordinator = new SessionSequenceCoordinator(this.sessionStore, new DefaultFixClock(), resends)
  }

  run (transport) {
    transport.duplex.socket.setNoDelay()
    return super.run(transport)
  }

  // jspurefix passes on the messages behind a gap before those in it. It also asks for them again, so they can wait.
  onMsg (msgType, view) {
    this.#inOrder = view.getTyped(MsgTag.MsgSeqNum) === this.#nextNumber
    if (this.#inOrder) this.#nextNumber = view.getTyped(MsgTag.NewSeqNo) ?? this.#nextNumber + 1
    super.onMsg(msgType, view)
  }

  onApplicationMsg (msgType, view) {
    if (this.#inOrder) this.#deliver(msgType, view.toObject())
  }

  onLogon () { return true }
  onReady () {}
  onStopped () {}
  onDecoded () {}
  onEncoded () {}
}

/** What the client believes about one order. */
class Order {
  id // the ClOrdID that the exchange has last accepted
  unanswered = new Map() // the MsgType of each request, by its ClOrdID, oldest first
  #fills = [] // a broken one has no shares
  #fillsById = new Map() // by its ExecID, and by that of each correction

  constructor (symbol, side, shares, price) {
    Object.assign(this, { symbol, side, shares, price, open: shares })
  }

  get pending () { return this.unanswered.size > 0 }
  get filled () { return this.#fills.reduce((sum, fill) => sum + fill.shares, 0) }
  get cost () { return this.#fills.reduce((sum, fill) => sum + fill.shares * fill.price, 0) }
  get averagePrice () { return this.cost / (this.filled || 1) }

  /** What the next request must name. FIX chains requests hopefully, so an unanswered replace counts. */
  get latestId () {
    return [...this.unanswered].findLast(([, type]) => type === MsgType.OrderCancelReplaceRequest)?.[0] ?? this.id
  }

  book (report) {
    const fill = { shares: report.LastQty, price: report.LastPx }
    const terms = { shares: report.OrderQtyData?.OrderQty, price: report.Price }
    this.open = report.LeavesQty
    switch (report.ExecType) {
      case ExecType.New:
      case ExecType.Canceled:
      case ExecType.Rejected:
        this.unanswered.delete(report.ClOrdID)
        break
      case ExecType.Replace:
        this.unanswered.delete(report.ClOrdID)
        Object.assign(this, terms, { id: report.ClOrdID })
        break
      case ExecType.Restated:
        Object.assign(this, terms)
        break
      case ExecType.Trade:
        this.#fills.push(fill)
        this.#fillsById.set(report.ExecID, fill)
        break
      case ExecType.TradeCorrect:
        this.#fillsById.set(report.ExecID, Object.assign(this.#fillsById.get(report.ExecRefID), fill))
        break
      case ExecType.TradeCancel:
        this.#fillsById.get(report.ExecRefID).shares = 0
    }
  }
}

/** A small order management system. It logs on at once, and again whenever it is cut. */
export class Oms {
  #orders = new Map() // by every ClOrdID that an order has used
  #seen = new Set() // the ExecIDs of all reports
  #session
  #initiator

  constructor (host, port, sender, target) {
    const recovery = { recoveryAttemptSeconds: 0, connectTimeoutSeconds: 1, backoffFailConnectSeconds: 0 }
    const description = {
      application: { type: 'initiator', protocol: 'ascii', tcp: { host, port }, resilient: true, ...recovery },
      BeginString: 'FIX.4.4',
      SenderCompId: sender,
      TargetCompID: target,
      HeartBtInt: 30
    }
    const container = engine.newChild(description)
    const config = new JsFixConfig(container.resolve(DITokens.ISessionMsgFactory), definitions, description)
    engine.registerSession(config, container)
    this.#session = new Session(config, (msgType, message) => this.#receive(msgType, message))
    container.registerInstance(DITokens.FixSession, this.#session)
    this.#initiator = container.resolve(DITokens.FixEntity)
    this.#initiator.start()
  }

  stop () {
    this.#initiator.stop()
  }

  get positions () {
    const positions = {}
    for (const { symbol, side, filled } of new Set(this.#orders.values())) {
      positions[symbol] = (positions[symbol] ?? 0) + (side === 'buy' ? filled : -filled)
    }
    return positions
  }

  newOrder (symbol, side, shares, price) {
    const order = new Order(symbol, side, shares, price)
    order.id = this.#request(MsgType.NewOrderSingle, order, limit(shares, price))
    return order
  }

  cancel (order) {
    const size = { OrderQtyData: { OrderQty: order.shares } }
    this.#request(MsgType.OrderCancelRequest, order, { OrigClOrdID: order.latestId, ...size })
  }

  replace (order, shares, price) {
    this.#request(MsgType.OrderCancelReplaceRequest, order, { OrigClOrdID: order.latestId, ...limit(shares, price) })
  }

  #request (msgType, order, fields) {
    const id = `C${this.#orders.size + 1}`
    this.#orders.set(id, order)
    order.unanswered.set(id, msgType)
    this.#session.send(msgType, {
      ClOrdID: id,
      Instrument: { Symbol: order.symbol },
      Side: order.side === 'buy' ? Side.Buy : Side.Sell,
      TransactTime: new Date(),
      ...fields
    })
    return id
  }

  #receive (msgType, message) {
    const order = this.#orders.get(message.ClOrdID)
    if (!order) return
    if (msgType === MsgType.OrderCancelReject) {
      order.unanswered.delete(message.ClOrdID)
    } else if (!this.#seen.has(message.ExecID)) { // a report can come again under a new sequence number
      this.#seen.add(message.ExecID)
      order.book(message)
    }
  }
}

function limit (shares, price) {
  return { OrderQtyData: { OrderQty: shares }, OrdType: OrdType.Limit, Price: price }
}
