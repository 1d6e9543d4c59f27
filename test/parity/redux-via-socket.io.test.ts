import { socket } from 'sample:migrating/via'
import { expect, test } from 'vitest'
import { startSocketIoServer } from '../support/socketIoServer'
import { storeWith } from '../support/socketStore'

const EVENT = '@@redux-via/action'

test('broadcast, server-only and skip-local actions travel as JSON strings', async () => {
  const server = await startSocketIoServer((client) =>
    client.on(
      EVENT,
      (json) => JSON.parse(json).meta?.broadcast && client.broadcast.emit(EVENT, json),
    ),
  )
  const [sender, other] = [storeWith(socket), storeWith(socket)]
  for (const app of [sender, other]) await app.open({ url: server.url })

  sender.dispatch({ type: 'note', payload: 'server only', meta: { send: true } })
  sender.dispatch({ type: 'note', payload: 'all', meta: { broadcast: true } })
  sender.dispatch({ type: 'note', payload: 'others', meta: { broadcast: true, local: false } })
  await expect.poll(() => other.payloads('note')).toEqual(['all', 'others'])
  expect(sender.payloads('note')).toEqual(['server only', 'all'])

  // A relayed action still has `meta.broadcast`, and must not go round again.
  other.dispatch({ type: 'last', meta: { send: true } })
  await expect
    .poll(() => server.events)
    .toEqual([
      [EVENT, '{"type":"note","payload":"server only"}'],
      [EVENT, '{"type":"note","payload":"all","meta":{"broadcast":true}}'],
      [EVENT, '{"type":"note","payload":"others","meta":{"broadcast":true}}'],
      [EVENT, '{"type":"last"}'],
    ])
})
