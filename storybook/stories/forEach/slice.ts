import { createSlice, type PayloadAction } from '@reduxjs/toolkit'

const initialState = {
  following: [] as string[],
  readings: {} as Record<string, number>,
}
export type State = typeof initialState

export const slice = createSlice({
  name: 'sensors',
  initialState,
  reducers: {
    followed(state, { payload }: PayloadAction<string>) {
      state.following.push(payload)
    },
    unfollowed(state, { payload }: PayloadAction<string>) {
      state.following = state.following.filter(
        (sensor) => sensor !== payload,
      )
    },
    read(state, { payload }: PayloadAction<string>) {
      state.readings[payload] = (state.readings[payload] ?? 0) + 1
    },
  },
})
export const { followed, unfollowed, read } = slice.actions
