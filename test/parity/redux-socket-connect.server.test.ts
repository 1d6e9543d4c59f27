import { expect, test } from 'vitest'
import { ioClient, serveIo } from '../server/ioSetup'
import { note, until } from '../server/setup'

test('combined handlers on a named event answer the sender, another client or all', async () => {
  const event = 'redux'
  const ids = []
  const { server, ioUrl } = await serveIo(
    { onConnect: ({ client }) => ids.push(client.id) },
    { event },
  )
  server.startListening([
    { type: 'greet', effect: (_action, { reply }) => reply(note('you')) },
    { type: 'greet', effect: (_action, { sendTo }) => sendTo(ids[1], note('another')) },
    { type: 'greet', effect: (_action, { broadcast }) => broadcast(note('all')) },
  ])
  const clients = [await ioClient(ioUrl, { event }), await ioClient(ioUrl, { event })]
  await until(() => ids.length === 2)
  clients[0].socket.emit(event, { type: 'greet' })
  await expect
    .poll(() => clients.map(({ received }) => received))
    .toEqual([
      [note('you'), note('all')],
      [note('another'), note('all')],
    ])
})
