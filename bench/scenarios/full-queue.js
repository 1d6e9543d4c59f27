// Actions fill the queue while there is no connection, and then all go to the server's handler.
import { reliable } from 'rtk-reflex'
import { reflexClient, reflexServer, socketIoClient, socketIoServer } from '../harness/network.js'
import { count } from '../harness/tables.js'
import { createTally, heapUsed, timed } from '../harness/tools.js'

export const sizes = {
  base: { messages: 10_000, launches: 2 },
  large: { messages: 100_000, launches: 1, warmUps: 1, rounds: 3 },
  tiny: { messages: 10 },
}

const peer = 'redux-socket.io'

export const lines = ({ messages }) => [
  { work: `Queueing one of ${count(messages)} actions while offline`, cost: 'fill', peer },
  { work: 'Flushing it to a handler', cost: 'flush', peer },
  { work: 'Its heap in the queue', cost: 'heap', unit: 'B', peer },
]

const POSTED = 'server/posted'

export const servers = {
  async reflex() {
    // At the default limit, the client would spread the flush over seconds.
    const { server, port, close } = await reflexServer({ limits: { rate: Infinity } })
    const { add, take } = createTally()
    server.startListening({ type: POSTED, effect: ({ payload }) => add(payload.number) })
    return { take, port, close }
  },
  async [peer]() {
    const { io, port, close } = await socketIoServer()
    const { add, take } = createTally()
    io.on('connection', (socket) => socket.on('action', ({ payload }) => add(payload.number)))
    return { take, port, close }
  },
}

const contender =
  (toClient) =>
  ({ messages }, port) => {
    let client
    return {
      async fill() {
        client = toClient(port, { app: () => 0 }, messages)
        const before = await heapUsed()
        const time = await timed(() => {
          for (let number = 0; number < messages; number++) {
            client.store.dispatch({
              type: POSTED,
              payload: { number, text: 'The quick brown fox' },
            })
          }
        })
        return { fill: time / messages, heap: ((await heapUsed()) - before) / messages }
      },
      open: () => client.open(),
      hangUp: () => client.close(),
    }
  }

export const clients = {
  reflex: contender((port, reducer, max) =>
    reflexClient(port, reducer, { transport: reliable(), send: POSTED, queue: { max } }),
  ),
  [peer]: contender((port, reducer) => socketIoClient(port, reducer, { send: POSTED })),
}

export async function sample({ server, client }, { messages }) {
  const costs = await client.fill()
  let result
  const time = await timed(async () => {
    ;[result] = await Promise.all([server.take(messages), client.open()])
  })
  await client.hangUp()
  return { ...costs, flush: time / messages, result }
}
