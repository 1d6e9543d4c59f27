import { expect, test } from 'vitest'
import { z } from 'zod'
import { gate, proxyTo, until } from '../server/setup'
import { allSee, gather, rawMember, ROOM, servedRoom, visitor, wiretap } from './setup'

const schema = z.object({ x: z.number().optional(), note: z.string().optional() })
const nested = (depth) => (depth ? { a: nested(depth - 1) } : 0)

test('data over 4 kB, in bytes, is refused at once, and the last good value stays', async () => {
  const { url } = await servedRoom()
  const [ann, bob] = await gather({ ann: url, bob: url })
  const note = 'x'.repeat(4096 - '{"note":""}'.length)
  ann.update({ note })
  ann.update({ note: 'é'.repeat(2100) })
  expect(ann.refusals()).toMatchObject([{ room: ROOM, code: 'too-large' }])
  expect(ann.room()).toMatchObject({ status: 'live', error: { code: 'too-large' } })
  expect(ann.dataOf('ann')).toEqual({ note })
  await expect.poll(() => bob.dataOf('ann')).toEqual({ note })
  ann.update({ note: '' })
  expect(ann.room().error).toBeNull()
})

test("data over the server's maxPayload is refused by name too", async () => {
  const { url } = await servedRoom({}, { limits: { maxPayload: 1024 } })
  const [ann, bob] = await gather({ ann: url, bob: url })
  ann.update({ note: 'x'.repeat(2000) })
  await expect.poll(ann.refusals).toMatchObject([{ code: 'too-large' }])
  expect(ann.dataOf('ann')).toEqual({})
  ann.update({ x: 1 })
  await expect.poll(() => bob.dataOf('ann')).toEqual({ x: 1 })
})

test.each([
  ['too-large', { note: 'x'.repeat(5000) }],
  ['too-deep', nested(100)],
  ['invalid', [1]],
  ['invalid', null],
])('the server refuses as %s what a client did not check', async (code, data) => {
  const { url, online } = await servedRoom()
  const raw = await rawMember(url, 'ann', { x: 1 })
  raw.say('set', ROOM, 2, data, false)
  await expect
    .poll(() => raw.news('refused'))
    .toMatchObject([['refused', ROOM, { code }, 2, { x: 1 }]])
  expect(await online.members(ROOM)).toMatchObject([{ data: { x: 1 } }])
})

test('messages that make no sense are ignored', async () => {
  const { url, online, errors } = await servedRoom()
  const raw = await rawMember(url, 'ann', { x: 1 })
  for (const message of [null, 7, {}, [], ['set'], ['set', '', 2, {}], ['set', ROOM, 'x', {}]]) {
    raw.send(['ext', 'presence', message])
  }
  raw.say('hello', 'another key', 2)
  raw.say('dance', ROOM)
  await raw.sync()
  expect(await online.members(ROOM)).toMatchObject([{ data: { x: 1 } }])
  expect(errors).toEqual([])
})

test('data that fails the schema is taken back, and what was set after it stays', async () => {
  const { url, port } = await servedRoom({ schema })
  const [proxy, tap] = [await proxyTo(port), wiretap()]
  const [ann, bob] = await gather({ ann: proxy.url, bob: url }, tap.options)
  ann.update({ x: 1 })
  await until(() => bob.dataOf('ann').x)
  const [link] = proxy.links
  link.stall()
  ann.update({ x: 'left' })
  await until(() => JSON.stringify(tap.up).includes('left'))
  ann.update({ note: 'later' })
  link.resume()
  await expect.poll(() => bob.dataOf('ann')).toEqual({ x: 1, note: 'later' })
  expect(ann.dataOf('ann')).toEqual({ x: 1, note: 'later' })
  expect(ann.refusals()).toEqual([
    { room: ROOM, code: 'invalid', message: expect.stringMatching(/^data\.x: /) },
  ])
})

test('bad data that was set during an outage is taken back too', async () => {
  const { url, server } = await servedRoom({ schema })
  const [ann, bob] = await gather({ ann: url, bob: url })
  ann.update({ x: 1 })
  await until(() => bob.dataOf('ann').x)
  ann.dispatch(ann.socket.reconnect())
  ann.update({ x: 'left' })
  await expect.poll(ann.refusals).toMatchObject([{ code: 'invalid' }])
  await allSee([ann, bob], 'ann,bob')
  expect([ann.dataOf('ann'), bob.dataOf('ann')]).toEqual([{ x: 1 }, { x: 1 }])
  expect([ann.lists, bob.lists]).toEqual([['ann,bob'], ['ann,bob']])
  expect(server.stats().clients).toBe(2)
})

test('first data that fails the schema fails the room, until an update mends it', async () => {
  const { url } = await servedRoom({ schema })
  const ann = visitor(url, 'ann')
  ann.enter({ x: 'left' })
  await expect.poll(ann.room).toMatchObject({ status: 'failed', error: { code: 'invalid' } })
  ann.update({ x: 1 })
  await allSee([ann], 'ann')
  expect(ann.room().error).toBeNull()
})

test("the others get the schema's output", async () => {
  const { url } = await servedRoom({ schema })
  const [ann, bob] = await gather({ ann: url, bob: url })
  ann.update({ x: 1, isAdmin: true })
  await expect.poll(() => bob.dataOf('ann')).toEqual({ x: 1 })
})

test('behind a slow async schema only the latest data waits', async () => {
  const [checked, release] = [[], gate()]
  const validate = async (value) => {
    if (checked.push(value.x) > 1) await release.opened
    return { value }
  }
  const { url, online } = await servedRoom({ schema: { '~standard': { validate } } })
  const raw = await rawMember(url, 'ann', { x: 1 })
  for (const x of [2, 3, 4]) raw.say('set', ROOM, x, { x }, false)
  await raw.sync()
  release.open()
  await expect.poll(() => online.members(ROOM)).toMatchObject([{ data: { x: 4 } }])
  expect(checked).toEqual([1, 2, 4])
})

test('__proto__ is an ordinary key, in data and in a user', async () => {
  const odd = () => JSON.parse('{"__proto__":{"polluted":true}}')
  const { url } = await servedRoom({ describe: ({ user }) => ({ ...odd(), id: user.id }) })
  const [ann, bob] = await gather({ ann: url, bob: url })
  ann.update(odd())
  ann.update({ x: 1 })
  await until(() => bob.dataOf('ann').x)
  for (const client of [ann, bob]) {
    expect(JSON.stringify(client.dataOf('ann'))).toBe('{"__proto__":{"polluted":true},"x":1}')
    expect(client.dataOf('ann').polluted).toBeUndefined()
  }
  expect(Object.keys(bob.room().members[0].user)).toEqual(['__proto__', 'id'])
})

test('data that is not JSON makes dispatch throw, and changes nothing', async () => {
  const { url } = await servedRoom()
  const [ann] = await gather({ ann: url })
  expect(() => ann.update({ x: 1n })).toThrow(/BigInt/)
  expect(() => ann.update('left')).toThrow(/must be an object/)
  expect(() => ann.enter({ x: 1n }, 'other')).toThrow(/BigInt/)
  ann.update({ x: 1 })
  expect(ann.dataOf('ann')).toEqual({ x: 1 })
  expect(ann.room('other').status).toBe('idle')
})
