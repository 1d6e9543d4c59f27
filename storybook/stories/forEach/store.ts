import { configureStore, createSlice, type PayloadAction } from '@reduxjs/toolkit'
import { createReactions, type RunEvent } from 'rtk-reflex'

const initialState = { following: [] as string[], readings: {} as Record<string, number> }
export type State = typeof initialState

const slice = createSlice({
  name: 'sensors',
  initialState,
  reducers: {
    followed(state, { payload }: PayloadAction<string>) {
      state.following.push(payload)
    },
    unfollowed(state, { payload }: PayloadAction<string>) {
      state.following = state.following.filter((sensor) => sensor !== payload)
    },
    read(state, { payload }: PayloadAction<string>) {
      state.readings[payload] = (state.readings[payload] ?? 0) + 1
    },
  },
})
export const { followed, unfollowed, read } = slice.actions

export function createStore(onRun: (event: RunEvent) => void) {
  const reactions = createReactions<State>({ onRun })

  const stop = reactions.startListening({
    name: 'follow',
    // One run for each item, for as long as it is in the list.
    forEach: (state) => state.following,
    effect(sensor, api) {
      const timer = setInterval(() => api.dispatch(read(sensor)), 250)
      return () => clearInterval(timer)
    },
  })

  const store = configureStore({
    reducer: slice.reducer,
    middleware: (getDefault) => getDefault().prepend(reactions.middleware),
  })
  return { store, stop }
}
