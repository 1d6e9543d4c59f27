import { memoryStore } from '../../src/server/sync/stores/memory'
import { documentStoreSuite } from '../support/documentStoreSuite'

documentStoreSuite(() => {
  const store = memoryStore()
  return () => store
})
