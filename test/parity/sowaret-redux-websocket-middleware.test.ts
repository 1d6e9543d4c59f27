import { answerPings, joinRoom, setName, socket } from 'sample:migrating/sowaret'
import { expect, test } from 'vitest'
import { createSocketStore, storeWith } from '../support/socketStore'
import { startWsServer } from '../support/wsServer'

test('flat commands get their responses, and a text ping gets its pong', async () => {
  const server = await startWsServer({
    onConnection: (client) => client.send('{"type":"WS_CONNECTED"}'),
    onMessage({ type, name, room, requestId }, reply) {
      if (type === 'SET_NAME') reply({ type: 'NAME_SET', name })
      if (type === 'JOIN_ROOM') reply({ type: 'ROOM_JOINED', members: [room], requestId })
    },
  })
  const app = storeWith(socket)
  app.reactions.startListening(answerPings)
  await app.open({ url: server.url })

  app.dispatch(setName({ name: 'Ada' }))
  expect(await app.dispatch(joinRoom({ room: 'den' })).unwrap()).toMatchObject({ members: ['den'] })
  expect(app.incoming()).toMatchObject([
    { type: 'WS_CONNECTED' },
    { type: 'NAME_SET', payload: { name: 'Ada' } },
    { type: 'ROOM_JOINED' },
  ])
  server.send('ping')
  await expect
    .poll(() => server.received)
    .toEqual([
      { type: 'SET_NAME', name: 'Ada' },
      { type: 'JOIN_ROOM', room: 'den', requestId: 1 },
      'pong',
    ])
})

test('the open hook runs on every opening', async () => {
  const server = await startWsServer()
  const app = createSocketStore({ url: server.url, onOpen: ({ send }) => send({ type: 'HELLO' }) })
  await app.open()
  await expect.poll(() => server.received).toHaveLength(1)
  server.drop()
  await expect.poll(() => server.received).toEqual([{ type: 'HELLO' }, { type: 'HELLO' }])
})
