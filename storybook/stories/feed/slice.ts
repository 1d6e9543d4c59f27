import { createSlice, type PayloadAction } from '@reduxjs/toolkit'

export type Tick = { symbol: string; price: number }

const prices: Record<string, number> = {}
const initialState = { prices, actions: 0 }

export const market = createSlice({
  name: 'market',
  initialState,
  reducers: {
    ticked(state, { payload }: PayloadAction<Tick>) {
      state.prices[payload.symbol] = payload.price
      state.actions++
    },
    tickedMany(state, { payload }: PayloadAction<Tick[]>) {
      for (const { symbol, price } of payload)
        state.prices[symbol] = price
      state.actions++
    },
  },
})
export const { ticked, tickedMany } = market.actions
