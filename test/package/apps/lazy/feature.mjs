import { createReactions, createSocket, reliable } from 'rtk-reflex'
import { createAuth } from 'rtk-reflex/auth'
import { dynamic, reducer, store } from './store.mjs'

const socket = createSocket({ transport: reliable() })
const auth = createAuth({ socket, storage: null })
const reactions = createReactions()
reducer.inject(socket).inject(auth)
dynamic.addMiddleware(reactions.middleware, socket.middleware, auth.middleware)

export async function use(url) {
  const loggedIn = new Promise((effect) =>
    reactions.startListening({ when: auth.selectors.selectUser, effect }),
  )
  // No action has been dispatched since the injection, so the state has neither slice yet.
  store.dispatch(socket.connect({ url }))
  await store.dispatch(auth.login({})).unwrap()
  const reply = await store.dispatch(socket.createRequest('shout')('café')).unwrap()
  store.dispatch(socket.disconnect())
  return { user: await loggedIn, reply }
}
