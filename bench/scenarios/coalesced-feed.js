// A feed that upserts into an entity adapter, in a store with many subscribers.
import { createEntityAdapter, createReducer } from '@reduxjs/toolkit'
import * as feed from '../harness/feed.js'
import { reflexClient, socketIoClient } from '../harness/network.js'
import { count } from '../harness/tables.js'
import { fold, range } from '../harness/tools.js'

// Those that batch get the longer feed, since they would take in the short one within a single window.
export const sizes = {
  base: { entities: 1000, subscribers: 200, short: 500, long: 50_000, launches: 2, warmUps: 1 },
  large: { entities: 10_000, subscribers: 2000, short: 40, long: 50_000, launches: 1, warmUps: 1 },
  tiny: { entities: 5, subscribers: 2, short: 4, long: 20 },
}

const batcher = 'a hand-written 16 ms batcher on bare ws'

export const lines = ({ entities, subscribers }) => [
  {
    work: `A message upserted into ${count(entities)} entities, ${count(subscribers)} subscribers, with \`coalesce\``,
    peer: batcher,
  },
  { peer: 'redux-websocket' },
  { peer: 'redux-socket.io' },
  { work: "The same without `coalesce`'s `key`", ours: 'unkeyed', peer: 'redux-socket.io' },
]

export const servers = {
  reflex: feed.webSocketFeed,
  unkeyed: feed.webSocketFeed,
  [batcher]: feed.webSocketFeed,
  'redux-websocket': feed.webSocketFeed,
  'redux-socket.io': feed.socketIoFeed,
}

const contender = (toClient, length) => async (size, port) => {
  const { entities, subscribers, short, [length]: messages } = size
  const adapter = createEntityAdapter()
  const model = new Map(range(entities).map((n) => [`item-${n}`, { id: `item-${n}`, price: 0 }]))
  let onEnd
  const prices = createReducer(adapter.getInitialState({}, [...model.values()]), (builder) =>
    builder
      .addCase(feed.priceChanged, adapter.upsertOne)
      .addCase(feed.pricesChanged, adapter.upsertMany)
      .addCase(feed.END, () => onEnd())
      .addCase(feed.WRAPPED, (state, { payload: { message } }) => {
        if (message.type === feed.END) onEnd()
        else adapter.upsertOne(state, message.payload)
      }),
  )
  const { store, open, close } = toClient(port, { prices })
  const shown = []
  for (const n of range(subscribers)) {
    const id = `item-${n}`
    store.subscribe(() => (shown[n] = store.getState().prices.entities[id].price))
  }
  await open()

  let round = 0
  return {
    nextFeed: () => [++round, messages, entities],
    async ended() {
      await new Promise((resolve) => (onEnd = resolve))
      // Subscribers whose call is being batched get it now, while the clock runs.
      store.dispatch({ type: 'render' })
    },
    result() {
      for (const entity of feed.prices(round, messages, entities)) model.set(entity.id, entity)
      const state = store.getState().prices.entities
      const wanted = [...model.values()]
      const isRight =
        wanted.every(({ id, price }) => state[id].price === price) &&
        range(subscribers).every((n) => shown[n] === wanted[n].price)
      if (!isRight) throw new Error('The store or a subscriber has a wrong price')
      return wanted.slice(0, short).reduce((sum, { id }) => fold(sum, state[id].price), 0)
    },
    close,
  }
}

const coalescing = (key) => (port, reducer) =>
  reflexClient(port, reducer, {
    coalesce: [{ actionCreator: feed.priceChanged, into: feed.pricesChanged, key }],
  })

export const clients = {
  reflex: contender(
    coalescing(({ id }) => id),
    'long',
  ),
  unkeyed: contender(coalescing(), 'long'),
  [batcher]: contender(feed.batchingClient, 'long'),
  'redux-websocket': contender(feed.reduxWebsocketClient, 'short'),
  'redux-socket.io': contender(socketIoClient, 'short'),
}

export const sample = async (rig) => ({
  time: await feed.play(rig, ...(await rig.client.nextFeed())),
  result: await rig.client.result(),
})
