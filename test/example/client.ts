import { nanoid } from '@reduxjs/toolkit'
import { reliable } from 'rtk-reflex'
import { createAuth } from 'rtk-reflex/auth'
import { historyRequested, messageAdded, messagePosted } from '../../examples/chat/contract'
import { createSocketStore } from '../support/socketStore'
import { PASSWORD } from './app'

/** A client of the chat without its page, which can send what the page never would. */
export async function connect(url, { stored = new Map(), ...options } = {}) {
  let auth
  const storage = {
    getItem: (key) => stored.get(key),
    setItem: (key, value) => stored.set(key, value),
    removeItem: (key) => stored.delete(key),
  }
  const client = createSocketStore(
    { url: `${url}/socket`, transport: reliable(), send: [messagePosted], ...options },
    (socket) => {
      auth = createAuth({ socket, storage })
      return { reducer: { auth: auth.reducer }, middleware: [auth.middleware] }
    },
  )
  const { socket, dispatch } = client
  await client.open()
  return {
    ...client,
    stored,
    authState: () => client.store.getState().auth,
    signUp: (name, password = PASSWORD) => dispatch(auth.signUp({ name, password })).unwrap(),
    login: (name, password = PASSWORD) => dispatch(auth.login({ name, password })).unwrap(),
    join: (room) => dispatch(socket.join(room)),
    post: (text, fields = {}) =>
      dispatch(messagePosted({ id: nanoid(), room: 'general', text, ...fields })),
    history: async (room = 'general', before = undefined) =>
      (await dispatch(socket.request(historyRequested({ room, before }))).unwrap()).payload,
    heard: () => client.payloads(messageAdded).map(({ text }) => text),
    refusals: () => client.payloads(socket.actions.sendFailed).map(({ message }) => message),
  }
}
