import { mockSocketServer } from 'rtk-reflex/testing'
import { type Sales, salesRequested, sold, url } from './store'

export function createServer() {
  // A short history, so that a long outage ends in a reset.
  const mock = mockSocketServer(url, { limits: { history: 3 } })
  const sales: Sales = { Tea: 0, Coffee: 0, Cake: 0 }

  mock.startListening({
    actionCreator: salesRequested,
    async effect() {
      // The snapshot is a second old when it arrives.
      const snapshot = { ...sales }
      await new Promise((resolve) => setTimeout(resolve, 1000))
      return snapshot
    },
  })

  function sell(item: string) {
    const total = ++sales[item]!
    mock.send(sold({ item, total }), { room: 'shop/corner' })
  }

  return { mock, sales, sell }
}
