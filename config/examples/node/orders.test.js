// Run with: npm install && bzxsim exec -- npm test
import 'reflect-metadata' // jspurefix needs this to be loaded first
import { afterEach, beforeEach, test } from 'node:test'
import { MsgType } from 'jspurefix'
import { CxlRejReason, ExecType, OrdStatus, OrdType, Side } from 'jspurefix/dist/types/FIX4.4/quickfix/index.js'
import { FixClient } from './client.js'
import { api } from './exchange.js'

const deadline = { timeout: 20_000 }
let client

beforeEach(async () => {
  client = new FixClient()
  await api('POST', 'reset', { start: '10:00' })
  // The simulated traders leave a new symbol alone.
  await api('POST', 'symbols', { symbol: 'ACME', previous_close: '42.00' })
  await client.logOn()
}, deadline)

afterEach(() => client?.logOut(), deadline)

test('an order trades at the resting price', deadline, async () => {
  await api('POST', 'orders', { symbol: 'ACME', side: 'sell', shares: 100, price: '42.05' })

  client.send(MsgType.NewOrderSingle, { ...buy('order-1', 300), OrdType: OrdType.Limit, Price: 42.10 })
  await client.expect(MsgType.ExecutionReport, { ExecType: ExecType.New })
  await client.expect(MsgType.ExecutionReport, { ExecType: ExecType.Trade, LastQty: 100, LastPx: 42.05, LeavesQty: 200 })
})

test('a cancel loses to a fill', deadline, async () => {
  client.send(MsgType.NewOrderSingle, { ...buy('order-1', 300), OrdType: OrdType.Limit, Price: 42.10 })
  await client.expect(MsgType.ExecutionReport, { ExecType: ExecType.New })

  await api('POST', 'holds', { kinds: ['cancel'], pending: true })
  client.send(MsgType.OrderCancelRequest, { ...buy('cancel-1', 300), OrigClOrdID: 'order-1' })
  // This report shows that the exchange now holds the cancel.
  await client.expect(MsgType.ExecutionReport, { ExecType: ExecType.PendingCancel })

  await api('POST', 'orders/order-1/fill', {})
  await client.expect(MsgType.ExecutionReport, { ExecType: ExecType.Trade, CumQty: 300 })

  await api('DELETE', 'holds') // ends the rule, and releases the cancel
  await client.expect(MsgType.OrderCancelReject, { CxlRejReason: CxlRejReason.TooLateToCancel, OrdStatus: OrdStatus.Filled })
})

/** The fields that an order and its cancel share. */
function buy (id, shares) {
  return {
    ClOrdID: id,
    Instrument: { Symbol: 'ACME' },
    Side: Side.Buy,
    OrderQtyData: { OrderQty: shares },
    TransactTime: new Date()
  }
}
