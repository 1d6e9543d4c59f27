// Saves four documents in a folder until it is killed, and tells its parent of each revision.
import { fileStore } from '../../src/server/sync/stores/file'

process.on('disconnect', () => process.exit())
const store = fileStore(process.argv[2])

async function keepSaving(key: string) {
  for (let revision = ((await store.load('board', key))?.revision ?? 0) + 1; ; revision++) {
    const text = `${revision},`.repeat(200_000)
    if (await store.save('board', key, { revision, text })) process.send([key, revision])
  }
}

await Promise.all(['a', 'b', 'c', 'd'].map(keepSaving))
