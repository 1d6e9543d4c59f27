// A feed of prices, and each library's way to bring it into a store.
import { once } from 'node:events'
import { createServer } from 'node:http'
import reduxWebsocket from '@giantmachines/redux-websocket'
import { createAction } from '@reduxjs/toolkit'
import { Sender, WebSocket, WebSocketServer } from 'ws'
import { defaultOf, listen, socketIoServer, storeWith, urlOf } from './network.js'

export const priceChanged = createAction('feed/priceChanged')
export const pricesChanged = createAction('feed/pricesChanged')
export const END = 'feed/end'
/** redux-websocket wraps every message in an action of this type. */
export const WRAPPED = 'REDUX_WEBSOCKET::MESSAGE'

/** Feeds of one round end alike, whatever their length. No price is ever repeated. */
export function* prices(round, length, entities) {
  for (let left = length - 1; left >= 0; left--) {
    yield { id: `item-${left % entities}`, price: round * 1_000_000 + left }
  }
}

/**
 * Frames the whole feed beforehand, a message to a frame, and writes it in one go, so that the client
 * is what is measured.
 */
function feeder(http, encode) {
  const text = { fin: true, opcode: 1, mask: false, readOnly: true }
  let socket
  let frames
  let prepared
  http.on('upgrade', (_, upgraded) => (socket = upgraded))
  return {
    prepare(...args) {
      if (prepared === args.join()) return
      prepared = args.join()
      const actions = [...prices(...args)].map((price) => priceChanged(price)).concat({ type: END })
      frames = Buffer.concat(
        actions.flatMap((action) => Sender.frame(Buffer.from(encode(action)), text)),
      )
    },
    play: () => void socket.write(frames),
  }
}

export async function webSocketFeed() {
  const http = createServer()
  new WebSocketServer({ server: http })
  return { ...feeder(http, JSON.stringify), port: await listen(http), close: () => http.close() }
}

export async function socketIoFeed() {
  // Its pings would wait behind the feed, which takes a slow client long to read.
  const { http, port, close } = await socketIoServer({ pingInterval: 600_000 })
  return { ...feeder(http, (action) => `42${JSON.stringify(['action', action])}`), port, close }
}

export function reduxWebsocketClient(port, reducer) {
  globalThis.WebSocket = WebSocket
  let onOpen
  const opened = new Promise((resolve) => (onOpen = resolve))
  const options = { onOpen, deserializer: JSON.parse }
  const store = storeWith(reducer, defaultOf(reduxWebsocket)(options))
  const open = () => {
    store.dispatch({ type: 'REDUX_WEBSOCKET::CONNECT', payload: { url: urlOf(port) } })
    return opened
  }
  return { store, open, close: () => void store.dispatch({ type: 'REDUX_WEBSOCKET::DISCONNECT' }) }
}

export function bareClient(port, reducer) {
  const store = storeWith(reducer)
  const socket = new WebSocket(urlOf(port))
  socket.on('message', (data) => store.dispatch(JSON.parse(data.toString())))
  return { store, open: () => once(socket, 'open'), close: () => socket.close() }
}

/** What an app would write by hand: the last price of each id, dispatched together after 16 ms. */
export function batchingClient(port, reducer) {
  const store = storeWith(reducer)
  const socket = new WebSocket(urlOf(port))
  const latest = new Map()
  let timer
  function flush() {
    clearTimeout(timer)
    if (latest.size > 0) store.dispatch(pricesChanged([...latest.values()]))
    latest.clear()
  }
  socket.on('message', (data) => {
    const action = JSON.parse(data.toString())
    if (action.type === priceChanged.type) {
      if (latest.size === 0) timer = setTimeout(flush, 16)
      latest.set(action.payload.id, action.payload)
    } else {
      flush()
      store.dispatch(action)
    }
  })
  return { store, open: () => once(socket, 'open'), close: () => socket.close() }
}

/** Plays a feed, and returns the µs for each message until the client has taken in the last. */
export async function play({ server, client }, round, length, entities) {
  await server.prepare(round, length, entities)
  const ended = client.ended()
  const began = performance.now()
  await server.play()
  await ended
  return ((performance.now() - began) * 1000) / length
}
