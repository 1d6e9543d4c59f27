// What is behind the "Simulate outage" switch. A real app has no need of it.
import { createSlice, type Dispatch, type PayloadAction } from '@reduxjs/toolkit'
import type { Socket } from 'rtk-reflex'

export const outageSlice = createSlice({
  name: 'outage',
  initialState: false,
  reducers: { outageSet: (_, action: PayloadAction<boolean>) => action.payload },
})

export const { outageSet } = outageSlice.actions

export const selectOutage = (state: { outage: boolean }): boolean => state.outage

/** A reaction that drops the line when the switch goes on, and tries it again when it goes off. */
export const reconnectOnOutage = (socket: Socket) => ({
  watch: selectOutage,
  effect: (_: unknown, api: { dispatch: Dispatch }) => api.dispatch(socket.reconnect()),
})

/** For the socket's `prepare`. It fails every attempt while the switch is on. */
export function failDuringOutage(state: { outage: boolean }): void {
  if (state.outage) throw new Error('The outage switch is on')
}
