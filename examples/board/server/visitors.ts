// This stands in for accounts. A tab makes up a secret pass, and is given a name on its first visit.
import { createHash, randomInt } from 'node:crypto'
import { ClientError, type DocumentStore } from 'rtk-reflex/server'
import { z } from 'zod'
import { orUnavailable } from '../../common/server/orUnavailable'
import type { Visitor } from '../contract'

const HUES = {
  Red: 25,
  Amber: 70,
  Lime: 125,
  Green: 150,
  Teal: 190,
  Blue: 250,
  Violet: 300,
  Pink: 350,
}
const ANIMALS =
  'Badger Crane Finch Gecko Heron Ibis Koala Lynx Moose Newt Otter Puffin Seal Wren Yak'.split(' ')

const Credentials = z.object({ pass: z.uuid() })
const Stored = z.object({ version: z.literal(1), name: z.string(), hue: z.number() })

const oneOf = <Item>(items: Item[]): Item => items[randomInt(items.length)]!

async function loadOrCreate(store: DocumentStore, id: string): Promise<Visitor> {
  const found = await store.load('visitor', id)
  if (found) {
    const { name, hue } = Stored.parse(JSON.parse(found.text))
    return { id, name, hue }
  }
  const [colour, hue] = oneOf(Object.entries(HUES))
  const text = JSON.stringify({ version: 1, name: `${colour} ${oneOf(ANIMALS)}`, hue })
  // If another server saves first, its name is the one that is read back.
  await store.save('visitor', id, { revision: 1, text })
  return loadOrCreate(store, id)
}

export function findVisitor(store: DocumentStore, auth: unknown): Promise<Visitor> {
  const { data } = Credentials.safeParse(auth)
  if (!data) throw new ClientError('This tab has no valid pass. Open the board in a new one')
  // Everyone on the board sees the id, so it must not give the pass away.
  const id = createHash('sha256').update(data.pass).digest('hex').slice(0, 32)
  return orUnavailable(() => loadOrCreate(store, id))
}
