import { socket } from 'sample:migrating/reduxio'
import { expect, test } from 'vitest'
import { startSocketIoServer } from '../support/socketIoServer'
import { storeWith } from '../support/socketStore'

test('each action is an event of its type, with the new state on request and a callback', async () => {
  const server = await startSocketIoServer((client) => {
    client.on('ADD', (_action, dispatch) => dispatch({ type: '$_ADDED' }))
    client.on('SAVE', (_action, state, dispatch) =>
      dispatch({ type: '$_SAVED', payload: state.last }),
    )
  })
  const last = (_, { type }) => type
  const app = storeWith(socket, () => ({ reducer: { last } }))
  await app.open({ url: server.url })

  const save = { type: 'SAVE', meta: { io: { withState: true } } }
  app.dispatch({ type: 'PRIVATE', meta: { send: false } })
  app.dispatch({ type: 'ADD' })
  app.dispatch(save)
  await expect
    .poll(app.incoming)
    .toMatchObject([{ type: '$_ADDED' }, { type: '$_SAVED', payload: 'SAVE' }])

  for (const type of ['$_UNLISTED', '$_MESSAGE_ADDED']) server.io.emit(type, { type })
  await expect.poll(() => app.incoming().slice(2)).toMatchObject([{ type: '$_MESSAGE_ADDED' }])
  expect(server.events).toEqual([
    ['ADD', { type: 'ADD' }],
    ['SAVE', save, expect.objectContaining({ last: 'SAVE' })],
  ])
})
