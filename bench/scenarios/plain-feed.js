// The same feed into a reducer that does next to nothing, which leaves each library's own cost.
import * as feed from '../harness/feed.js'
import { reflexClient, socketIoClient } from '../harness/network.js'
import { count } from '../harness/tables.js'
import { fold } from '../harness/tools.js'

export const sizes = {
  base: { messages: 30_000 },
  large: { messages: 300_000, launches: 1, warmUps: 1 },
  tiny: { messages: 20 },
}

const bare = 'bare ws, `JSON.parse`, `dispatch`'

export const lines = ({ messages }) => [
  { work: `A message of ${count(messages)} into a trivial reducer`, peer: 'redux-websocket' },
  { peer: 'redux-socket.io' },
  { peer: bare },
]

export const servers = {
  reflex: feed.webSocketFeed,
  'redux-websocket': feed.webSocketFeed,
  'redux-socket.io': feed.socketIoFeed,
  [bare]: feed.webSocketFeed,
}

const contender = (toClient) => async (_, port) => {
  let onEnd
  function checksum(state = 0, action) {
    const { type, payload } = action.type === feed.WRAPPED ? action.payload.message : action
    if (type === feed.priceChanged.type) return fold(state, payload.price)
    if (type === feed.END) onEnd()
    return state
  }
  const { store, open, close } = toClient(port, { checksum })
  await open()
  return {
    ended: () => new Promise((resolve) => (onEnd = resolve)),
    result: () => store.getState().checksum,
    close,
  }
}

export const clients = {
  reflex: contender(reflexClient),
  'redux-websocket': contender(feed.reduxWebsocketClient),
  'redux-socket.io': contender(socketIoClient),
  [bare]: contender(feed.bareClient),
}

export const sample = async (rig, { messages }) => ({
  time: await feed.play(rig, 1, messages, 1000),
  result: await rig.client.result(),
})
