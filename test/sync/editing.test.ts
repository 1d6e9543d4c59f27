import { expect, test } from 'vitest'
import { added, join, serveList } from './setup'

test('an edit shows at once, and then on every client', async () => {
  const node = await serveList()
  const [ann, bob] = [await join(node), await join(node)]
  const result = ann.edit(added('x'))
  expect(ann.document()).toMatchObject({ status: 'live', pending: 1, data: { items: ['x'] } })
  expect(await result).toEqual({})
  await node.lists.edit('a', added('y'))
  await expect.poll(() => bob.items()).toEqual(['x', 'y'])
  expect(await node.items()).toEqual(['x', 'y'])
  expect(node.errors).toEqual([])
})

test('when the first of five pending edits is refused, four show', async () => {
  const node = await serveList({ canEdit: (_, __, { payload }) => payload !== 0 })
  const ann = await join(node)
  const results = [0, 1, 2, 3, 4].map((item) => ann.edit(added(item)))
  expect(ann.items()).toEqual([0, 1, 2, 3, 4])
  expect(await results[0]).toMatchObject({ error: { code: 'forbidden' } })
  expect(ann.items()).toEqual([1, 2, 3, 4])
})
