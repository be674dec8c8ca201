// The driver of the example's client. Run it with: bzxsim hunt -- node driver.js
import { createInterface } from 'node:readline'
import { Oms } from './oms.js'

let oms
const orders = new Map() // by the hunt's ref

const actions = {
  start ({ host, port, sender, target }) {
    oms?.stop()
    orders.clear()
    oms = new Oms(host, port, sender, target)
  },
  order ({ ref, symbol, side, shares, price }) {
    orders.set(ref, oms.newOrder(symbol, side, shares, Number(price)))
  },
  cancel ({ ref }) {
    oms.cancel(orders.get(ref))
  },
  replace ({ ref, shares, price }) {
    oms.replace(orders.get(ref), shares, Number(price))
  },
  state () {
    const beliefs = {}
    for (const [ref, { shares, price, filled, open, averagePrice, pending }] of orders) {
      beliefs[ref] = { shares, price, filled, open, average_price: averagePrice, pending }
    }
    return { orders: beliefs, positions: oms.positions }
  }
}

function answer (request) {
  if (!Object.hasOwn(actions, request.do)) return { declined: `the driver does not know ${request.do}` }
  try {
    return actions[request.do](request) ?? {}
  } catch (error) {
    return { error: error.message, trace: error.stack }
  }
}

for await (const line of createInterface({ input: process.stdin })) {
  console.log(JSON.stringify(answer(JSON.parse(line))))
}
process.exit() // the session would keep the process alive
