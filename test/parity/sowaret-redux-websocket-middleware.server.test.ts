import { ClientError } from 'rtk-reflex/server'
import { expect, test } from 'vitest'
import { plainClient, serve } from '../server/setup'

test('controllers have error handling, a veto, a shared object and a close hook', async () => {
  const context = { names: new Map<string, unknown>() }
  const { server, url } = await serve({
    context,
    guard: (client, { type }) => type === 'SET_NAME' || client.data.isNamed === true,
    onDisconnect: ({ id }) => context.names.delete(id),
  })
  server.startListening([
    {
      type: 'SET_NAME',
      effect({ payload }, { client, context }) {
        if (!payload) throw new ClientError('A name is needed')
        context.names.set(client.id, payload)
        client.data.isNamed = true
      },
    },
    { type: 'LIST', effect: (_action, { context }) => [...context.names.values()] },
  ])
  const client = await plainClient(url)
  expect((await client.request({ type: 'LIST' })).payload.code).toBe('forbidden')
  expect((await client.request({ type: 'SET_NAME' })).payload.message).toBe('A name is needed')
  client.send({ type: 'SET_NAME', payload: 'Ann' })
  expect((await client.request({ type: 'LIST' })).payload).toEqual(['Ann'])
  client.ws.close()
  await expect.poll(() => context.names.size).toBe(0)
})
