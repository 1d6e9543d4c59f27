import { configureStore, createSlice, type PayloadAction } from '@reduxjs/toolkit'
import { createReactions, type RunEvent } from 'rtk-reflex'

const initialState = { order: 'A17', isVisible: false, polls: [] as string[] }
export type State = typeof initialState

const slice = createSlice({
  name: 'orders',
  initialState,
  reducers: {
    chosen: (state, { payload }: PayloadAction<string>) => void (state.order = payload),
    shown: (state, { payload }: PayloadAction<boolean>) => void (state.isVisible = payload),
    polled: (state, { payload }: PayloadAction<string>) => void state.polls.push(payload),
  },
})
export const { chosen, shown, polled } = slice.actions

export function createStore(onRun: (event: RunEvent) => void) {
  const reactions = createReactions<State>({ onRun })

  const stop = reactions.startListening({
    name: 'poll',
    // It runs while this is truthy, and starts again when it changes.
    when: (state) => state.isVisible && state.order,
    async effect(order, api) {
      // No flag and no timer to clear: a cancelled `delay` ends the loop.
      for (let count = 1; ; count++) {
        api.dispatch(polled(`Order ${order}, poll ${count}`))
        await api.delay(1000)
      }
    },
  })

  const store = configureStore({
    reducer: slice.reducer,
    middleware: (getDefault) => getDefault().prepend(reactions.middleware),
  })
  return { store, stop }
}
