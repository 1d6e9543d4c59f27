import * as real from 'rtk-reflex/server'
import * as testing from 'rtk-reflex/testing'
import { expect, test } from 'vitest'
import { url, useMock } from '../testing/setup'
import { added, join, list, memoryStore } from './setup'

test.each([
  ['testing', testing],
  ['server', real],
])('serveSlice of rtk-reflex/%s serves on a mock, through a drop', async (_, { serveSlice }) => {
  const mock = useMock()
  const allow = () => true
  const options = { slice: list, store: memoryStore(), canRead: allow, canEdit: allow }
  const lists = serveSlice(mock, options)
  const [ann, bob] = [await join({ url }), await join({ url })]
  await mock.drop({ stayDown: true })
  const result = ann.edit(added('x'))
  mock.restore()
  expect(await result).toEqual({})
  await expect.poll(bob.items).toEqual(['x'])
  expect((await lists.read('a')).items).toEqual(['x'])
})
