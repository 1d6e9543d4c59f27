import { configureStore, createSlice, type PayloadAction } from '@reduxjs/toolkit'
import { createSocket } from 'rtk-reflex'

export type Tick = { symbol: string; price: number }

const market = createSlice({
  name: 'market',
  initialState: { prices: {} as Record<string, number>, actions: 0 },
  reducers: {
    ticked(state, { payload }: PayloadAction<Tick>) {
      state.prices[payload.symbol] = payload.price
      state.actions++
    },
    tickedMany(state, { payload }: PayloadAction<Tick[]>) {
      for (const { symbol, price } of payload) state.prices[symbol] = price
      state.actions++
    },
  },
})
export const { ticked, tickedMany } = market.actions

// The switch in the demo chooses which of these two is connected.
export const url = 'wss://stories.invalid/feed'
export const direct = createSocket({ name: 'direct', url })
export const coalesced = createSocket({
  name: 'coalesced',
  url,
  coalesce: [
    // Every 200 ms, one action with the last tick of each symbol.
    { actionCreator: ticked, into: tickedMany, key: (tick: Tick) => tick.symbol, window: 200 },
  ],
})

export const createStore = () =>
  configureStore({
    reducer: { market: market.reducer, direct: direct.reducer, coalesced: coalesced.reducer },
    middleware: (getDefault) => getDefault().prepend(direct.middleware, coalesced.middleware),
  })

export type State = ReturnType<ReturnType<typeof createStore>['getState']>
