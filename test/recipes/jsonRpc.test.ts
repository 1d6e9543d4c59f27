import { createJSONRPCNotification, JSONRPCErrorException, JSONRPCServer } from 'json-rpc-2.0'
import { divide, socket } from 'sample:other-servers/json-rpc'
import { expect, test, vi } from 'vitest'
import { z } from 'zod'
import { storeWith } from '../support/socketStore'
import { startWsServer } from '../support/wsServer'

/** The specification's request object. json-rpc-2.0 by itself overlooks further members. */
const Call = z.strictObject({
  jsonrpc: z.literal('2.0'),
  method: z.string(),
  params: z.union([z.array(z.unknown()), z.looseObject({})]).optional(),
  id: z.union([z.number(), z.string()]).optional(),
})

async function connect() {
  const rpc = new JSONRPCServer({ errorListener() {} })
  rpc.applyMiddleware((next, call) => next(Call.parse(call), undefined))
  rpc.addMethod('divide', ([a, b]) => {
    if (b === 0) throw new JSONRPCErrorException('Division by zero', 7)
    return a / b
  })
  const server = await startWsServer({
    onMessage: (call, reply) => rpc.receive(call).then((answer) => answer && reply(answer)),
  })
  const client = storeWith(socket)
  await client.open({ url: server.url })
  return { rpc, server, ...client }
}

test('each call gets its own result', async () => {
  const { dispatch } = await connect()
  const calls = [divide([6, 3]), divide([0, 3])].map((call) => dispatch(call).unwrap())
  expect(await Promise.all(calls)).toEqual([2, 0])
})

test("a call that fails rejects with the server's error", async () => {
  const { dispatch } = await connect()
  await expect(dispatch(divide([1, 0])).unwrap()).rejects.toMatchObject({
    code: 'rejected',
    message: 'Division by zero',
    reply: { payload: { code: 7 } },
  })
})

test('notifications go both ways', async () => {
  const { rpc, server, dispatch, payloads } = await connect()
  const heard = []
  rpc.addMethod('log/seen', (params) => void heard.push(params))
  dispatch({ type: 'log/seen', payload: { page: 'home' } })
  await expect.poll(() => heard).toEqual([{ page: 'home' }])
  expect(server.received[0]).not.toHaveProperty('id')

  server.send(createJSONRPCNotification('tick', [1]))
  await expect.poll(() => payloads('rpc/tick')).toEqual([[1]])
})

test('an aborted call sends nothing more, and its reply is ignored', async () => {
  const { rpc, server, dispatch, payloads } = await connect()
  let finish
  rpc.addMethod('slow', () => new Promise((resolve) => (finish = resolve)))
  const call = dispatch(socket.createRequest('slow')([]))
  await vi.waitUntil(() => finish, { timeout: 10_000 })
  call.abort()
  finish('late')

  await dispatch(divide([4, 2])).unwrap()
  expect(server.received.map(({ method }) => method)).toEqual(['slow', 'divide'])
  expect(payloads('rpc/replied')).toEqual([2])
})
