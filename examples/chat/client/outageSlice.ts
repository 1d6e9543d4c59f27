import { createSlice, type PayloadAction } from '@reduxjs/toolkit'
import { auth } from './socket'

/** The "Simulate outage" switch. A real app has no need of it. */
export const outageSlice = createSlice({
  name: 'outage',
  initialState: false,
  reducers: { outageSet: (_, action: PayloadAction<boolean>) => action.payload },
  // The login page has no switch to turn it off with.
  extraReducers: (builder) => builder.addCase(auth.logout, () => false),
})

export const { outageSet } = outageSlice.actions
