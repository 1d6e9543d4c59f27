import { mockSocketServer } from 'rtk-reflex/testing'
import { ticked } from './slice'
import { url } from './store'

const SYMBOLS = ['OAK', 'ELM', 'FIR', 'YEW']

/** Sends each client about 400 ticks a second, until it leaves. */
export const createServer = () =>
  mockSocketServer(url, {
    onConnect(api) {
      const timer = setInterval(() => {
        SYMBOLS.forEach((symbol, index) => {
          const price =
            40 + 15 * index + 5 * Math.sin(Date.now() / 3000 + index)
          api.reply(
            ticked({ symbol, price: price + Math.random() / 5 }),
          )
        })
      }, 10)
      api.signal.addEventListener('abort', () => clearInterval(timer))
    },
  })
