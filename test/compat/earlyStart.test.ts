import { loadRelease } from '../support/release'
import { earlyStartSuite } from '../transports/earlyStartSuite'

earlyStartSuite((await loadRelease()).createServer)
