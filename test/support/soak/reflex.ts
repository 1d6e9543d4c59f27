import { setTimeout as sleep } from 'node:timers/promises'
import { configureStore, createAction, isAnyOf } from '@reduxjs/toolkit'
import { createSocket, reliable } from 'rtk-reflex'
import { type Backplane, createServer } from 'rtk-reflex/server'
import { type Contender, type Item, roomsOf } from './run'

const sent = createAction<Item>('sent')
const published = createAction<Item>('published')

const current = { createSocket, reliable, createServer }

/** `reliable()` in real stores. Whatever a client reports as lost is put in `alarms`. */
export const reflex =
  (alarms: unknown[], backplane?: Backplane, library = current): Contender =>
  async (onUp) => {
    const { createSocket, reliable, createServer } = library
    const server = createServer({ canJoin: () => true, backplane, limits: { idleTimeout: 1000 } })
    server.startListening({
      actionCreator: sent,
      async effect({ payload }) {
        // Some are still running when their link goes.
        if (payload.n % 100 === 0) await sleep(20)
        onUp(payload)
      },
    })
    const clients = []
    return {
      ...(await server.listen()),
      publish(target, item) {
        if (target === 'everyone') server.broadcast(published(item))
        else if ('room' in target) server.broadcast(published(item), target)
        else server.sendTo(clients[target.client].state().clientId, published(item))
      },
      async connect(port, client, onDown) {
        const rooms = roomsOf(client)
        const socket = createSocket({
          url: `ws://127.0.0.1:${port}`,
          transport: reliable(),
          send: [sent],
          rooms: () => rooms,
          reconnect: { minDelay: 20, maxDelay: 100 },
          heartbeat: { interval: 500, timeout: 500 },
          connectTimeout: 1000,
        })
        const { reset, sendFailed, failed } = socket.actions
        const watcher = () => (next) => (action) => {
          if (published.match(action)) onDown(action.payload)
          if (isAnyOf(reset, sendFailed, failed)(action)) alarms.push(action)
          return next(action)
        }
        const store = configureStore({
          reducer: { socket: socket.reducer },
          middleware: (getDefault) =>
            getDefault({ serializableCheck: false, immutableCheck: false }).prepend(
              socket.middleware,
              watcher,
            ),
        })
        const state = () => socket.selectors.selectConnection(store.getState())
        clients[client] = { state, stop: () => store.dispatch(socket.disconnect()) }
        store.dispatch(socket.connect())
        while (state().rooms.length < rooms.length) await sleep(5)
        return (item) => void store.dispatch(sent(item))
      },
      close() {
        for (const { stop } of clients) stop()
        return server.close()
      },
    }
  }
