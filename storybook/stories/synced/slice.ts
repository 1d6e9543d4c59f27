import { createSlice, type PayloadAction } from '@reduxjs/toolkit'

type Booking = PayloadAction<{ seat: string; name: string }>

// Both ends import this. It knows nothing of the network.
export const seats = createSlice({
  name: 'seats',
  initialState: (): Record<string, string> => ({}),
  reducers: {
    booked(state, { payload }: Booking) {
      state[payload.seat] = payload.name
    },
    freed(state, { payload }: Booking) {
      delete state[payload.seat]
    },
  },
})
