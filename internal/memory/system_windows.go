package memory

import (
	"unsafe"

	"golang.org/x/sys/windows"
)

// processLimits returns the limits of the job that the process belongs to, if it belongs to one.
func processLimits() (bounds []bound) {
	const ownJob, origin = 0, "under the limit of the Windows job"
	var job windows.JOBOBJECT_EXTENDED_LIMIT_INFORMATION
	err := windows.QueryInformationJobObject(ownJob, windows.JobObjectExtendedLimitInformation, uintptr(unsafe.Pointer(&job)), uint32(unsafe.Sizeof(job)), nil)
	if err != nil {
		return nil
	}

	if job.BasicLimitInformation.LimitFlags&windows.JOB_OBJECT_LIMIT_PROCESS_MEMORY != 0 {
		bounds = append(bounds, bound{float64(job.ProcessMemoryLimit), origin})
	}
	if job.BasicLimitInformation.LimitFlags&windows.JOB_OBJECT_LIMIT_JOB_MEMORY != 0 {
		bounds = append(bounds, bound{float64(job.JobMemoryLimit), origin})
	}
	return bounds
}

// presentRoom returns no bounds: Windows pages other programs out to make room.
func presentRoom(heap) []bound { return nil }
