import { expect, test } from 'vitest'
import { allSee, gather, ROOM, servedRoom } from './setup'

test('clients see each other come, change and go, and so does the server', async () => {
  const { url, online, errors } = await servedRoom()
  const [ann, bob] = await gather({ ann: url, bob: url })
  ann.update({ x: 1 })
  ann.update({ y: 2 })
  expect(ann.dataOf('ann')).toEqual({ x: 1, y: 2 })
  await expect.poll(() => bob.dataOf('ann')).toEqual({ x: 1, y: 2 })
  const member = { id: ann.connection().clientId, user: { id: 'ann' }, data: { x: 1, y: 2 } }
  expect(bob.room().members).toContainEqual(member)
  expect(await online.members(ROOM)).toContainEqual(member)

  ann.leave()
  await allSee([bob], 'bob')
  expect(ann.room()).toMatchObject({ status: 'idle', members: [], count: 0 })
  expect(errors).toEqual([])
})
