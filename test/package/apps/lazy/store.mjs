import { combineSlices, configureStore, createDynamicMiddleware } from '@reduxjs/toolkit'

export const reducer = combineSlices({ page: (state = 'home') => state })
export const dynamic = createDynamicMiddleware()
export const store = configureStore({
  reducer,
  middleware: (getDefault) =>
    getDefault({
      serializableCheck: { warnAfter: Infinity },
      immutableCheck: { warnAfter: Infinity },
    }).prepend(dynamic.middleware),
})
