// An app that saves its whole state with redux-persist, and has a reducer that resets all of it.
const { combineReducers, configureStore } = require('@reduxjs/toolkit')
const { FLUSH, PERSIST, persistReducer, persistStore } = require('redux-persist')
const { createReactions, createSocket, reliable } = require('rtk-reflex')
const { createAuth } = require('rtk-reflex/auth')

const [url, order] = process.argv.slice(2)
const socket = createSocket({ url, transport: reliable() })
const auth = createAuth({ socket, storage: null })
const notes = (state = [], { type, payload }) => (type === 'noted' ? [...state, payload] : state)
const combined = combineReducers({ notes, socket: socket.reducer, auth: auth.reducer })
const root = (state, action) => combined(action.type === 'reset' ? undefined : state, action)

async function start(disk) {
  const storage = {
    getItem: async (key) => disk.get(key),
    setItem: async (key, text) => void disk.set(key, text),
  }
  const runs = []
  const reactions = createReactions()
  const conditions = {
    online: socket.selectors.selectIsOpen,
    user: auth.selectors.selectIsAuthenticated,
  }
  for (const [name, when] of Object.entries(conditions)) {
    reactions.startListening({
      when,
      effect() {
        runs.push(name)
        return () => runs.push(`${name} ended`)
      },
    })
  }
  const ours = [socket.middleware, auth.middleware]
  ours.splice(order === 'first' ? 0 : 2, 0, reactions.middleware)
  const store = configureStore({
    reducer: persistReducer({ key: 'root', storage, timeout: 0 }, root),
    middleware: (getDefault) =>
      getDefault({
        serializableCheck: { ignoredActions: [FLUSH, PERSIST], warnAfter: Infinity },
        immutableCheck: { warnAfter: Infinity },
      }).prepend(ours),
  })
  const { flush } = await new Promise((resolve) => {
    const persistor = persistStore(store, null, () => resolve(persistor))
  })
  return { ...store, flush, look: () => ({ ...summarize(store.getState()), runs: [...runs] }) }
}

const summarize = (state) => ({
  notes: state.notes,
  socket: socket.selectors.selectStatus(state),
  auth: auth.selectors.selectStatus(state),
})

async function main() {
  const disk = new Map()
  const { dispatch, flush, look } = await start(disk)
  dispatch(socket.connect())
  await dispatch(auth.login({})).unwrap()
  dispatch({ type: 'noted', payload: 'Buy tea' })
  await flush()
  const backup = new Map(disk)
  const saved = JSON.parse(backup.get('persist:root'))
  for (const key in saved) saved[key] = JSON.parse(saved[key])

  dispatch({ type: 'reset' })
  const reply = await dispatch(socket.createRequest('shout')('café')).unwrap()
  const afterReset = look()
  dispatch(socket.disconnect())

  const reloaded = (await start(backup)).look()
  console.log(JSON.stringify({ saved: summarize(saved), afterReset, reply, reloaded }))
}

main()
