import { createSlice, type PayloadAction } from '@reduxjs/toolkit'

const initialState = {
  order: 'A17',
  isVisible: false,
  polls: [] as string[],
}
export type State = typeof initialState

export const slice = createSlice({
  name: 'orders',
  initialState,
  reducers: {
    chosen: (state, { payload }: PayloadAction<string>) =>
      void (state.order = payload),
    shown: (state, { payload }: PayloadAction<boolean>) =>
      void (state.isVisible = payload),
    polled: (state, { payload }: PayloadAction<string>) =>
      void state.polls.push(payload),
  },
})
export const { chosen, shown, polled } = slice.actions
