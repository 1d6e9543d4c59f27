import { configureStore } from '@reduxjs/toolkit'
import { createSocket } from 'rtk-reflex'
import { market, type Tick, ticked, tickedMany } from './slice'

// The switch in the demo chooses which of these two is connected.
export const url = 'wss://stories.invalid/feed'
export const direct = createSocket({ name: 'direct', url })
export const coalesced = createSocket({
  name: 'coalesced',
  url,
  coalesce: [
    // Every 200 ms, one action with the last tick of each symbol.
    {
      actionCreator: ticked,
      into: tickedMany,
      key: (tick: Tick) => tick.symbol,
      window: 200,
    },
  ],
})

export const createStore = () =>
  configureStore({
    reducer: {
      market: market.reducer,
      direct: direct.reducer,
      coalesced: coalesced.reducer,
    },
    middleware: (getDefault) =>
      getDefault().prepend(direct.middleware, coalesced.middleware),
  })

export type State = ReturnType<
  ReturnType<typeof createStore>['getState']
>
