import { once } from 'node:events'
import { createClient } from 'sample:protocol/client'
import { messageAdded, messagePosted, server as chat } from 'sample:server/server'
import { expect, onTestFinished, test } from 'vitest'
import { note, proxyTo, serve, session, until } from './setup'

test('the bare ws client of the protocol page joins, sends and resumes', async () => {
  const { server, port } = await serve({ canJoin: () => true })
  const handled = []
  server.startListening({
    type: 'note',
    effect(action, api) {
      handled.push(action.payload)
      api.broadcast(action, { room: 'r' })
    },
  })
  const proxy = await proxyTo(port)
  const heard = []
  const client = createClient(proxy.url, ['r'], (action) => heard.push(action))
  const first = client.connect()
  client.send(note(1))
  await until(() => heard.length)
  proxy.silence('down')
  client.send(note(2))
  await until(() => handled.length === 2)
  proxy.silence('up')
  client.send(note(3))
  proxy.halfOpen()
  await once(first, 'close')
  client.connect()
  await expect.poll(() => heard).toEqual([note(1), note(2), note(3)])
  expect(handled).toEqual([1, 2, 3])
})

test('the first sample of the server page passes on a public message only', async () => {
  onTestFinished(() => chat.close())
  const client = await session(`ws://127.0.0.1:${(await chat.listen()).port}`, {
    rooms: ['public/a'],
  })
  client.send(
    ['send', 1, messagePosted({ room: 'staff', text: 'No' })],
    ['send', 2, messagePosted({ room: 'public/a', text: 'Hi' })],
  )
  expect((await client.frame('msg'))[3]).toEqual(messageAdded({ id: `${client.id}:2`, text: 'Hi' }))
  expect((await client.frame('reply', 1))[2].payload.message).toBe('That room is private')
})
