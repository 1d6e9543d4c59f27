import { createServer } from 'rtk-reflex/server'
import { earlyStartSuite } from './earlyStartSuite'

earlyStartSuite(createServer)
