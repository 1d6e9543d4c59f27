// From dispatching a request until its reply is in the store and its promise has settled.
import { createAsyncThunk } from '@reduxjs/toolkit'
import { reliable } from 'rtk-reflex'
import { reflexClient, reflexServer, socketIoClient, socketIoServer } from '../harness/network.js'
import { quantile, range } from '../harness/tools.js'

export const sizes = {
  base: { inFlight: 1, requests: 2000, warmUps: 4 },
  large: { inFlight: 10, requests: 4000, warmUps: 3, launches: 2 },
  tiny: { inFlight: 2, requests: 6 },
}

const peer = 'Socket.IO `emitWithAck`'
const inThunk = 'the same in `createAsyncThunk`'

export const lines = ({ inFlight }) => [
  { work: `A request's round trip, ${inFlight} in flight: median`, cost: 'median', peer },
  { cost: 'median', peer: inThunk },
  { work: 'The same: 99th percentile', cost: 'tail', peer },
  { cost: 'tail', peer: inThunk },
]

const REQUEST = 'server/double'
const REPLY = `${REQUEST}_RESPONSE`

async function acknowledging() {
  const { io, port, close } = await socketIoServer()
  io.on('connection', (socket) =>
    socket.on('action', ({ payload }, answer) => answer({ type: REPLY, payload: 2 * payload })),
  )
  return { port, close }
}

export const servers = {
  async reflex() {
    // One client makes more requests here than the default limit allows.
    const { server, port, close } = await reflexServer({ limits: { rate: Infinity } })
    server.startListening({ type: REQUEST, effect: ({ payload }) => 2 * payload })
    return { port, close }
  },
  [peer]: acknowledging,
  [inThunk]: acknowledging,
}

const reducer = {
  sum: (state = 0, { type, payload }) => (type === REPLY ? state + payload : state),
}

async function requester({ inFlight, requests }, { store, open, close }, request) {
  await open()
  return {
    async sample() {
      const times = []
      let replied = 0
      const askInTurn = async () => {
        for (let payload = 0; payload < requests / inFlight; payload++) {
          const began = performance.now()
          const reply = await request({ type: REQUEST, payload })
          times.push((performance.now() - began) * 1000)
          replied += reply.payload
        }
      }
      await Promise.all(range(inFlight).map(askInTurn))
      const result = { replied, stored: store.getState().sum }
      return { median: quantile(times, 0.5), tail: quantile(times, 0.99), result }
    },
    close,
  }
}

/** With the same timeout as ours. */
const withAcknowledgements = {
  send: (type) => type === REQUEST,
  execute: (socket) => (action, _emit, next, dispatch) => {
    next(action)
    return socket.timeout(10_000).emitWithAck('action', action).then(dispatch)
  },
}

export const clients = {
  reflex(size, port) {
    const client = reflexClient(port, reducer, { transport: reliable() })
    const { store, socket } = client
    return requester(size, client, (action) => store.dispatch(socket.request(action)).unwrap())
  },
  [peer](size, port) {
    const client = socketIoClient(port, reducer, withAcknowledgements)
    return requester(size, client, client.store.dispatch)
  },
  [inThunk](size, port) {
    const client = socketIoClient(port, reducer, withAcknowledgements)
    const thunk = createAsyncThunk('request', (action, { dispatch }) => dispatch(action))
    return requester(size, client, (action) => client.store.dispatch(thunk(action)).unwrap())
  },
}
