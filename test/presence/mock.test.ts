import { servePresence } from 'rtk-reflex/testing'
import { expect, test } from 'vitest'
import { url, useMock } from '../testing/setup'
import { allSee, gather, ROOM } from './setup'

test('servePresence works on a mock server, also through a drop', async () => {
  const mock = useMock({ authenticate: ({ auth }) => ({ id: auth.name }) })
  const online = servePresence(mock, { describe: ({ user }) => user })
  const [ann, bob] = await gather({ ann: url, bob: url })
  await mock.drop()
  ann.update({ x: 1 })
  await expect.poll(() => bob.dataOf('ann')).toEqual({ x: 1 })
  await allSee([ann, bob], 'ann,bob')
  expect(bob.lists).toEqual(['ann,bob'])
  expect(await online.members(ROOM)).toHaveLength(2)
})
